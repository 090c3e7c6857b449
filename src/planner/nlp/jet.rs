//! Forward differentiation to second order, so that each equation is written once, as itself.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// A value with its gradient and Hessian in `N` variables.
#[derive(Debug, Clone, Copy)]
pub struct Jet<const N: usize> {
    pub value: f64,
    pub gradient: [f64; N],
    pub hessian: [[f64; N]; N],
}

impl<const N: usize> Jet<N> {
    pub fn constant(value: f64) -> Self {
        Self { value, gradient: [0.0; N], hessian: [[0.0; N]; N] }
    }

    /// `value`, changing by `slope` per unit of variable `index`.
    pub fn variable(value: f64, index: usize, slope: f64) -> Self {
        let mut jet = Self::constant(value);
        jet.gradient[index] = slope;
        jet
    }

    /// The chain rule: `f(self)`, given `f` and its two derivatives at `self.value`.
    #[inline]
    pub fn through(self, f: f64, df: f64, ddf: f64) -> Self {
        let (g, h) = (&self.gradient, &self.hessian);
        Self {
            value: f,
            gradient: g.map(|g| df * g),
            hessian: from_fn(|i| from_fn(|j| df * h[i][j] + ddf * g[i] * g[j])),
        }
    }

    #[inline]
    pub fn squared(self) -> Self {
        self.through(self.value * self.value, 2.0 * self.value, 2.0)
    }

    pub fn powi(self, n: i32) -> Self {
        let (x, m) = (self.value, f64::from(n));
        if n == 1 { self } else { self.through(x.powi(n), m * x.powi(n - 1), m * (m - 1.0) * x.powi(n - 2)) }
    }

    pub fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.through(root, 0.5 / root, -0.25 / (root * self.value))
    }

    pub fn cos_sin(self) -> (Self, Self) {
        let (sin, cos) = self.value.sin_cos();
        (self.through(cos, -sin, -cos), self.through(sin, cos, -sin))
    }
}

#[inline]
pub fn norm_squared<const N: usize>([x, y, z]: [Jet<N>; 3]) -> Jet<N> {
    x.squared() + y.squared() + z.squared()
}

impl<const N: usize> Add for Jet<N> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            gradient: from_fn(|i| self.gradient[i] + other.gradient[i]),
            hessian: from_fn(|i| from_fn(|j| self.hessian[i][j] + other.hessian[i][j])),
        }
    }
}

impl<const N: usize> Sub for Jet<N> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl<const N: usize> Mul for Jet<N> {
    type Output = Self;
    #[inline]
    #[expect(clippy::suspicious_arithmetic_impl, reason = "the product rule")]
    fn mul(self, other: Self) -> Self {
        let (a, da, dda) = (self.value, &self.gradient, &self.hessian);
        let (b, db, ddb) = (other.value, &other.gradient, &other.hessian);
        Self {
            value: a * b,
            gradient: from_fn(|i| a * db[i] + b * da[i]),
            hessian: from_fn(|i| from_fn(|j| a * ddb[i][j] + b * dda[i][j] + da[i] * db[j] + db[i] * da[j])),
        }
    }
}

impl<const N: usize> Add<f64> for Jet<N> {
    type Output = Self;
    #[inline]
    fn add(self, constant: f64) -> Self {
        Self { value: self.value + constant, ..self }
    }
}

impl<const N: usize> Sub<f64> for Jet<N> {
    type Output = Self;
    #[inline]
    fn sub(self, constant: f64) -> Self {
        Self { value: self.value - constant, ..self }
    }
}

impl<const N: usize> Mul<f64> for Jet<N> {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            gradient: from_fn(|i| self.gradient[i] * factor),
            hessian: from_fn(|i| from_fn(|j| self.hessian[i][j] * factor)),
        }
    }
}
