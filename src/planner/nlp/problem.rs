//! A nonlinear program as sums of small terms, each in a few variables. Which variables share a
//! term is the sparsity of the derivatives.

use std::array::from_fn;
use std::ops::RangeInclusive;

use super::Jet;

/// A quantity in the program. The solver sees a free one divided by its `scale`.
#[derive(Debug, Clone, Copy)]
pub enum Var {
    Free { index: usize, scale: f64 },
    Fixed(f64),
}

impl Var {
    pub fn value(self, x: &[f64]) -> f64 {
        match self {
            Self::Free { index, scale } => x[index] * scale,
            Self::Fixed(value) => value,
        }
    }

    fn index(self) -> Option<usize> {
        match self {
            Self::Free { index, .. } => Some(index),
            Self::Fixed(_) => None,
        }
    }
}

/// A sum of terms: the cost, or one constraint.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Row(pub(super) usize);

impl Row {
    pub const COST: Self = Self(0);

    /// This constraint's entry among a solution's multipliers.
    pub fn multiplier(self, multipliers: &[f64]) -> f64 {
        multipliers[self.0 - 1]
    }
}

/// Writes the gradient and then the Hessian's lower triangle, both over the free variables, and
/// returns the value.
type Evaluate<'a> = Box<dyn Fn(&[f64], &mut [f64], &mut [f64]) -> f64 + 'a>;

pub(super) struct Term<'a> {
    pub row: usize,
    /// The free variables, all different.
    pub variables: Vec<usize>,
    pub evaluate: Evaluate<'a>,
}

pub struct Problem<'a> {
    pub(super) guess: Vec<f64>,
    /// Rows with a guess at their multiplier; without any, the solver starts cold.
    pub(super) multiplier_guesses: Vec<(usize, f64)>,
    pub(super) variable_bounds: Vec<RangeInclusive<f64>>,
    /// Indexed by row; the cost's entry is unused.
    pub(super) row_bounds: Vec<RangeInclusive<f64>>,
    pub(super) constants: Vec<f64>,
    /// Row, variable and coefficient.
    pub(super) linear: Vec<(usize, usize, f64)>,
    pub(super) terms: Vec<Term<'a>>,
}

impl<'a> Problem<'a> {
    pub fn new() -> Self {
        Self {
            guess: Vec::new(),
            multiplier_guesses: Vec::new(),
            variable_bounds: Vec::new(),
            row_bounds: vec![0.0..=0.0],
            constants: vec![0.0],
            linear: Vec::new(),
            terms: Vec::new(),
        }
    }

    /// A variable of about the size of `scale`.
    pub fn free(&mut self, guess: f64, scale: f64) -> Var {
        self.bounded(guess, scale, f64::NEG_INFINITY..=f64::INFINITY)
    }

    pub fn bounded(&mut self, guess: f64, scale: f64, bounds: RangeInclusive<f64>) -> Var {
        let (low, high) = bounds.into_inner();
        if low >= high {
            return Var::Fixed(high);
        }
        self.guess.push(guess.max(low).min(high) / scale);
        self.variable_bounds.push(low / scale..=high / scale);
        Var::Free { index: self.guess.len() - 1, scale }
    }

    /// A variable that costs `price` per unit above zero: it lets a constraint give way.
    pub fn slack(&mut self, guess: f64, price: f64) -> Var {
        let slack = self.bounded(guess, 1.0, 0.0..=f64::INFINITY);
        self.add_linear(Row::COST, price, slack);
        slack
    }

    pub fn guessed(&self, var: Var) -> f64 {
        var.value(&self.guess)
    }

    pub fn guess_multiplier(&mut self, row: Row, guess: f64) {
        self.multiplier_guesses.push((row.0, guess));
    }

    pub(super) fn guess_row_multipliers(&self, out: &mut [f64]) {
        out.fill(0.0);
        for &(row, guess) in &self.multiplier_guesses {
            out[row - 1] = guess;
        }
    }

    /// A slack that is not needed presses on its lower bound with its price.
    pub(super) fn guess_bound_multipliers(&self, of_lower_bounds: &mut [f64]) {
        of_lower_bounds.fill(0.0);
        for &(row, variable, price) in &self.linear {
            if row == Row::COST.0 && self.variable_bounds[variable] == (0.0..=f64::INFINITY) {
                of_lower_bounds[variable] = price;
            }
        }
    }

    pub fn equal_to_zero(&mut self) -> Row {
        self.row(0.0..=0.0)
    }

    pub fn at_most(&mut self, limit: f64) -> Row {
        self.row(f64::NEG_INFINITY..=limit)
    }

    pub fn at_least(&mut self, limit: f64) -> Row {
        self.row(limit..=f64::INFINITY)
    }

    pub fn row(&mut self, bounds: RangeInclusive<f64>) -> Row {
        self.row_bounds.push(bounds);
        self.constants.push(0.0);
        Row(self.row_bounds.len() - 1)
    }

    pub fn add_linear(&mut self, row: Row, coefficient: f64, var: Var) {
        match var {
            Var::Free { index, scale } => self.linear.push((row.0, index, coefficient * scale)),
            Var::Fixed(value) => self.constants[row.0] += coefficient * value,
        }
    }

    /// Adds `term(vars)` to `row`. No free variable may stand twice in `vars`.
    pub fn add<const N: usize>(&mut self, row: Row, vars: [Var; N], term: impl Fn([Jet<N>; N]) -> Jet<N> + 'a) {
        let free: Vec<usize> = (0..N).filter(|&i| vars[i].index().is_some()).collect();
        let evaluate = move |x: &[f64], gradient: &mut [f64], hessian: &mut [f64]| {
            let jet = term(from_fn(|i| match vars[i] {
                Var::Free { index, scale } => Jet::variable(x[index] * scale, i, scale),
                Var::Fixed(value) => Jet::constant(value),
            }));
            let mut entry = 0;
            for (n, &i) in free.iter().enumerate() {
                gradient[n] = jet.gradient[i];
                for &j in &free[..=n] {
                    hessian[entry] = jet.hessian[i][j];
                    entry += 1;
                }
            }
            jet.value
        };
        let variables = vars.iter().filter_map(|var| var.index()).collect();
        self.terms.push(Term { row: row.0, variables, evaluate: Box::new(evaluate) });
    }
}
