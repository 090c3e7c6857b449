//! Assembles a problem's terms into the values, sparse Jacobian and sparse Hessian that a solver asks for.

use super::Problem;

/// Where the entries of a sparse matrix are, and which entry each contribution adds to.
pub struct Pattern {
    pub entries: Vec<(usize, usize)>,
    slots: Vec<usize>,
}

impl Pattern {
    fn of(contributions: &[(usize, usize)]) -> Self {
        let mut entries = contributions.to_vec();
        entries.sort_unstable();
        entries.dedup();
        let slots = contributions.iter().map(|place| entries.partition_point(|entry| entry < place)).collect();
        Self { entries, slots }
    }
}

/// A problem evaluated at one point.
pub struct Sparse<'p, 'a> {
    pub problem: &'p Problem<'a>,
    /// Over all rows; the cost's entries come first.
    first: Pattern,
    cost_entries: usize,
    /// The lower triangle.
    pub second: Pattern,
    x: Vec<f64>,
    rows: Vec<f64>,
    /// Every term's derivatives in turn, and after the gradients the linear coefficients.
    gradients: Vec<f64>,
    hessians: Vec<f64>,
}

fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

impl<'p, 'a> Sparse<'p, 'a> {
    pub fn new(problem: &'p Problem<'a>) -> Self {
        let (mut first, mut second) = (Vec::new(), Vec::new());
        for term in &problem.terms {
            for (n, &i) in term.variables.iter().enumerate() {
                first.push((term.row, i));
                second.extend(term.variables[..=n].iter().map(|&j| (i.max(j), i.min(j))));
            }
        }
        let mut gradients = vec![0.0; first.len()];
        for &(row, variable, coefficient) in &problem.linear {
            first.push((row, variable));
            gradients.push(coefficient);
        }
        let first = Pattern::of(&first);
        Self {
            problem,
            cost_entries: first.entries.partition_point(|&(row, _)| row == 0),
            first,
            hessians: vec![0.0; second.len()],
            second: Pattern::of(&second),
            x: Vec::new(),
            rows: problem.constants.clone(),
            gradients,
        }
    }

    /// Evaluates every term at `x`, unless it already has; false if a value is not finite.
    pub fn move_to(&mut self, x: &[f64]) -> bool {
        if self.x != x {
            x.clone_into(&mut self.x);
            self.rows.copy_from_slice(&self.problem.constants);
            let (mut gradient, mut hessian) = (0, 0);
            for term in &self.problem.terms {
                self.rows[term.row] +=
                    (term.evaluate)(x, &mut self.gradients[gradient..], &mut self.hessians[hessian..]);
                gradient += term.variables.len();
                hessian += triangle(term.variables.len());
            }
            for &(row, variable, coefficient) in &self.problem.linear {
                self.rows[row] += coefficient * x[variable];
            }
        }
        self.rows.iter().all(|value| value.is_finite())
    }

    pub fn cost(&self) -> f64 {
        self.rows[0]
    }

    pub fn constraints(&self) -> &[f64] {
        &self.rows[1..]
    }

    /// By how much the worst constraint is broken.
    pub fn violation(&self) -> f64 {
        let rows = self.rows.iter().zip(&self.problem.row_bounds).skip(1);
        rows.map(|(value, bounds)| (bounds.start() - value).max(value - bounds.end())).fold(0.0, f64::max)
    }

    /// Constraint and variable of each Jacobian entry.
    pub fn jacobian_entries(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.first.entries[self.cost_entries..].iter().map(|&(row, variable)| (row - 1, variable))
    }

    pub fn cost_gradient(&self, out: &mut [f64]) {
        out.fill(0.0);
        for (&slot, value) in self.first.slots.iter().zip(&self.gradients) {
            if slot < self.cost_entries {
                out[self.first.entries[slot].1] += value;
            }
        }
    }

    pub fn jacobian(&self, out: &mut [f64]) {
        out.fill(0.0);
        for (&slot, value) in self.first.slots.iter().zip(&self.gradients) {
            if let Some(entry) = slot.checked_sub(self.cost_entries) {
                out[entry] += value;
            }
        }
    }

    /// The Hessian of `cost_factor × cost + multipliers · constraints`.
    pub fn hessian(&self, cost_factor: f64, multipliers: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        let mut contributions = self.second.slots.iter().zip(&self.hessians);
        for term in &self.problem.terms {
            let weight = term.row.checked_sub(1).map_or(cost_factor, |constraint| multipliers[constraint]);
            for (&slot, value) in contributions.by_ref().take(triangle(term.variables.len())) {
                out[slot] += weight * value;
            }
        }
    }
}

#[cfg(test)]
pub mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The rows' values, and their gradients as a dense matrix, the cost first.
    fn dense(sparse: &mut Sparse, x: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
        assert!(sparse.move_to(x));
        let mut matrix = DMatrix::zeros(sparse.rows.len(), x.len());
        let (mut gradient, mut jacobian) = (vec![0.0; x.len()], vec![0.0; sparse.jacobian_entries().len()]);
        sparse.cost_gradient(&mut gradient);
        sparse.jacobian(&mut jacobian);
        matrix.row_mut(0).copy_from_slice(&gradient);
        for ((row, variable), value) in sparse.jacobian_entries().zip(jacobian) {
            matrix[(row + 1, variable)] = value;
        }
        (DVector::from_column_slice(&sparse.rows), matrix)
    }

    /// Compares every first and second derivative, zeros included, with central differences near the guess.
    pub fn assert_exact_derivatives(problem: &Problem) {
        const STEP: f64 = 1e-6;
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut sparse = Sparse::new(problem);
        let x: Vec<f64> = problem.guess.iter().map(|x| x + rng.random_range(0.0..0.05)).collect();
        let weights = DVector::from_fn(sparse.rows.len(), |_, _| rng.random_range(-1.0..1.0));
        let (_, first) = dense(&mut sparse, &x);
        let mut values = vec![0.0; sparse.second.entries.len()];
        sparse.hessian(weights[0], &weights.as_slice()[1..], &mut values);
        let mut second = DMatrix::zeros(x.len(), x.len());
        for (&(i, j), value) in sparse.second.entries.iter().zip(values) {
            (second[(i, j)], second[(j, i)]) = (value, value);
        }
        for i in 0..x.len() {
            let [above, below] = [STEP, -STEP].map(|step| {
                let mut moved = x.clone();
                moved[i] += step;
                dense(&mut sparse, &moved)
            });
            let slope = (above.0 - below.0) / (2.0 * STEP);
            let curvature = (above.1 - below.1).transpose() * &weights / (2.0 * STEP);
            assert!((&slope - first.column(i)).amax() < 1e-5 * (1.0 + slope.amax()), "slope in variable {i}");
            assert!(
                (&curvature - second.column(i)).amax() < 1e-5 * (1.0 + curvature.amax()),
                "curvature in variable {i}"
            );
        }
    }
}
