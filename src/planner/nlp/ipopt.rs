//! The IPOPT boundary, and with it all of swoop's `unsafe`.
//!
//! IPOPT with MUMPS aborts on concurrent solves, so only worker processes call [`solve`].

use std::ffi::CStr;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use ipopt_sys as c;
use ipopt_sys::{CNLP_Bool as Bool, CNLP_Index as Index, CNLP_UserDataPtr as UserData};
use serde::{Deserialize, Serialize};

use super::Problem;
use super::sparse::Sparse;

/// Runs before `main` in every program that links swoop, so that the program can serve as its own
/// solver process without its author's help. It returns at once unless swoop started it as one.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static SERVE_IF_WORKER: extern "C" fn() = {
    extern "C" fn serve() {
        crate::planner::workers::serve_if_worker();
    }
    serve
};

/// An iterate that breaks a constraint by more than this is not worth checking.
const FEASIBLE: f64 = 1e-3;
/// How far off its bounds a start is moved. A good guess sits on many limits at once, from where the
/// first steps would be tiny.
const PUSH: f64 = 0.1;
/// A start with multipliers needs only this share of the first barrier parameter.
const WARM_BARRIER: f64 = 0.1;

/// How hard to try.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Effort {
    pub iterations: u32,
    /// IPOPT 3.11 has no wall-time option, so the intermediate callback enforces this.
    pub time: Option<Duration>,
    /// The optimality error at which to stop; constraints must hold 200 times as closely.
    pub tolerance: f64,
    /// The first barrier parameter: the better the guess, the smaller.
    pub barrier: f64,
}

pub struct Solution {
    /// The last iterate if it is feasible, converged or not; otherwise why there is none.
    pub x: Result<Vec<f64>, String>,
    /// The last iterate if it is finite but not feasible.
    pub infeasible: Option<Vec<f64>>,
    /// One for each constraint, if there is an `x`.
    pub multipliers: Vec<f64>,
    pub iterations: u32,
    pub in_derivatives: Duration,
    pub in_ipopt: Duration,
}

struct Session<'p, 'a> {
    sparse: Sparse<'p, 'a>,
    stop_at: Option<Instant>,
    multipliers: Vec<f64>,
    iterations: u32,
    in_derivatives: Duration,
}

pub fn solve(problem: &Problem, effort: &Effort) -> Solution {
    let began = Instant::now();
    let sparse = Sparse::new(problem);
    let stop_at = effort.time.map(|time| began + time);
    let mut session =
        Session { sparse, stop_at, multipliers: Vec::new(), iterations: 0, in_derivatives: began.elapsed() };
    let mut infeasible = None;
    let x = run(&mut session, effort).and_then(|(x, status)| {
        let finite = session.sparse.move_to(&x);
        if finite && session.sparse.violation() <= FEASIBLE {
            return Ok(x);
        }
        infeasible = finite.then_some(x);
        Err(describe(status))
    });
    let Session { multipliers, iterations, in_derivatives, .. } = session;
    Solution {
        x,
        infeasible,
        multipliers,
        iterations,
        in_derivatives,
        in_ipopt: began.elapsed().saturating_sub(in_derivatives),
    }
}

fn describe(status: c::CNLP_ApplicationReturnStatus) -> String {
    match status {
        c::CNLP_ApplicationReturnStatus_CNLP_INFEASIBLE_PROBLEM_DETECTED => "IPOPT found the problem infeasible".into(),
        c::CNLP_ApplicationReturnStatus_CNLP_USER_REQUESTED_STOP => "IPOPT ran out of time".into(),
        c::CNLP_ApplicationReturnStatus_CNLP_MAXIMUM_ITERATIONS_EXCEEDED => "IPOPT ran out of iterations".into(),
        other => format!("IPOPT found no feasible point (status {other})"),
    }
}

fn run(session: &mut Session, effort: &Effort) -> Result<(Vec<f64>, c::CNLP_ApplicationReturnStatus), String> {
    let is_warm = !session.sparse.problem.multiplier_guesses.is_empty();
    let texts: [(&CStr, &CStr); _] = [
        (c"sb", c"yes"),
        (c"option_file_name", c""),
        // Variables and constraints come scaled.
        (c"nlp_scaling_method", c"none"),
        (c"fast_step_computation", c"yes"),
        (c"warm_start_init_point", if is_warm { c"yes" } else { c"no" }),
    ];
    let integers: [(&CStr, i32); _] = [
        (c"print_level", 0),
        (c"max_iter", effort.iterations.try_into().unwrap_or(i32::MAX)),
        // The systems are small and well scaled, so these only cost time.
        (c"min_refinement_steps", 0),
        (c"mumps_scaling", 0),
        (c"mumps_permuting_scaling", 0),
        (c"mumps_mem_percent", 100),
        // Approximate minimum degree, the cheapest ordering.
        (c"mumps_pivot_order", 0),
    ];
    let numbers: [(&CStr, f64); _] = [
        (c"tol", effort.tolerance),
        (c"compl_inf_tol", effort.tolerance),
        (c"constr_viol_tol", effort.tolerance / 200.0),
        (c"mu_init", if is_warm { WARM_BARRIER * effort.barrier } else { effort.barrier }),
        (c"slack_bound_push", PUSH),
        (c"warm_start_slack_bound_push", PUSH),
        (c"warm_start_slack_bound_frac", PUSH),
        (c"warm_start_bound_push", PUSH),
        (c"warm_start_bound_frac", PUSH),
        (c"warm_start_mult_bound_push", PUSH),
    ];
    let variables = session.sparse.problem.guess.len();
    let rows = session.sparse.constraints().len() as Index;
    let mut handle = std::ptr::null_mut();
    // SAFETY: the callbacks have the signatures that the C interface declares, and `session` outlives
    // the solve, which is the only call that uses it. The solution has `variables` entries and `rows`
    // multipliers, which are copied before the handle that owns them is freed.
    unsafe {
        let created = c::cnlp_create_problem(
            &mut handle,
            0,
            Some(sizes),
            Some(starting_point),
            Some(bounds),
            Some(cost),
            Some(constraints),
            Some(cost_gradient),
            Some(jacobian),
            Some(hessian),
            None,
        );
        if created != c::CNLP_CreateProblemStatus_CNLP_SUCCESS {
            return Err(format!("IPOPT refused the problem (status {created})"));
        }
        for (name, value) in texts {
            c::cnlp_add_str_option(handle, name.as_ptr(), value.as_ptr());
        }
        for (name, value) in integers {
            c::cnlp_add_int_option(handle, name.as_ptr(), value);
        }
        for (name, value) in numbers {
            c::cnlp_add_num_option(handle, name.as_ptr(), value);
        }
        c::cnlp_set_intermediate_callback(handle, Some(keep_going));
        let result = c::cnlp_solve(handle, std::ptr::from_mut(session).cast());
        let x = (!result.data.x.is_null()).then(|| std::slice::from_raw_parts(result.data.x, variables).to_vec());
        session.multipliers = input(result.data.mult_g, rows).to_vec();
        c::cnlp_free_problem(handle);
        x.map(|x| (x, result.status)).ok_or_else(|| describe(result.status))
    }
}

// SAFETY, for everything below: IPOPT calls these one at a time, with the `Session` that `run` gave
// it, and with arrays of the lengths that it passes beside them.

unsafe fn session<'s>(data: UserData) -> &'s mut Session<'s, 's> {
    unsafe { &mut *data.cast() }
}

unsafe fn input<'s>(array: *const f64, length: Index) -> &'s [f64] {
    if array.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(array, length as usize) } }
}

unsafe fn output<'s, T>(array: *mut T, length: Index) -> &'s mut [T] {
    if array.is_null() { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(array, length as usize) } }
}

/// Moves the problem to `x` and lets `read` copy out what IPOPT asked for.
unsafe fn evaluate(data: UserData, x: *const f64, n: Index, read: impl FnOnce(&Sparse)) -> Bool {
    let (session, began) = (unsafe { session(data) }, Instant::now());
    let finite = session.sparse.move_to(unsafe { input(x, n) });
    read(&session.sparse);
    session.in_derivatives += began.elapsed();
    finite.into()
}

unsafe fn write_pattern(
    entries: impl Iterator<Item = (usize, usize)>,
    rows: *mut Index,
    columns: *mut Index,
    count: Index,
) -> Bool {
    let (rows, columns) = unsafe { (output(rows, count), output(columns, count)) };
    for ((row, column), (i, j)) in rows.iter_mut().zip(columns).zip(entries) {
        (*row, *column) = (i as Index, j as Index);
    }
    1
}

unsafe fn write_bounds(ranges: &[RangeInclusive<f64>], lower: *mut f64, upper: *mut f64, count: Index) {
    let (lower, upper) = unsafe { (output(lower, count), output(upper, count)) };
    for ((low, high), range) in lower.iter_mut().zip(upper).zip(ranges) {
        (*low, *high) = (range.start().max(-1e20), range.end().min(1e20));
    }
}

unsafe extern "C" fn sizes(
    n: *mut Index,
    m: *mut Index,
    jacobian: *mut Index,
    hessian: *mut Index,
    data: UserData,
) -> Bool {
    unsafe {
        let sparse = &session(data).sparse;
        *n = sparse.problem.guess.len() as Index;
        *m = sparse.constraints().len() as Index;
        *jacobian = sparse.jacobian_entries().len() as Index;
        *hessian = sparse.second.entries.len() as Index;
    }
    1
}

unsafe extern "C" fn starting_point(
    n: Index,
    wants_x: Bool,
    x: *mut f64,
    wants_bound_multipliers: Bool,
    of_lower_bounds: *mut f64,
    of_upper_bounds: *mut f64,
    m: Index,
    wants_multipliers: Bool,
    multipliers: *mut f64,
    data: UserData,
) -> Bool {
    unsafe {
        let problem = session(data).sparse.problem;
        if wants_x != 0 {
            output(x, n).copy_from_slice(&problem.guess);
        }
        if wants_bound_multipliers != 0 {
            problem.guess_bound_multipliers(output(of_lower_bounds, n));
            output(of_upper_bounds, n).fill(0.0);
        }
        if wants_multipliers != 0 {
            problem.guess_row_multipliers(output(multipliers, m));
        }
    }
    1
}

unsafe extern "C" fn bounds(
    n: Index,
    x_low: *mut f64,
    x_high: *mut f64,
    m: Index,
    low: *mut f64,
    high: *mut f64,
    data: UserData,
) -> Bool {
    unsafe {
        let problem = session(data).sparse.problem;
        write_bounds(&problem.variable_bounds, x_low, x_high, n);
        write_bounds(&problem.row_bounds[1..], low, high, m);
    }
    1
}

unsafe extern "C" fn cost(n: Index, x: *const f64, _: Bool, out: *mut f64, data: UserData) -> Bool {
    unsafe { evaluate(data, x, n, |sparse| *out = sparse.cost()) }
}

unsafe extern "C" fn cost_gradient(n: Index, x: *const f64, _: Bool, out: *mut f64, data: UserData) -> Bool {
    unsafe { evaluate(data, x, n, |sparse| sparse.cost_gradient(output(out, n))) }
}

unsafe extern "C" fn constraints(n: Index, x: *const f64, _: Bool, m: Index, out: *mut f64, data: UserData) -> Bool {
    unsafe { evaluate(data, x, n, |sparse| output(out, m).copy_from_slice(sparse.constraints())) }
}

unsafe extern "C" fn jacobian(
    n: Index,
    x: *const f64,
    _: Bool,
    _: Index,
    count: Index,
    rows: *mut Index,
    columns: *mut Index,
    out: *mut f64,
    data: UserData,
) -> Bool {
    unsafe {
        if out.is_null() {
            return write_pattern(session(data).sparse.jacobian_entries(), rows, columns, count);
        }
        evaluate(data, x, n, |sparse| sparse.jacobian(output(out, count)))
    }
}

unsafe extern "C" fn hessian(
    n: Index,
    x: *const f64,
    _: Bool,
    cost_factor: f64,
    m: Index,
    multipliers: *const f64,
    _: Bool,
    count: Index,
    rows: *mut Index,
    columns: *mut Index,
    out: *mut f64,
    data: UserData,
) -> Bool {
    unsafe {
        if out.is_null() {
            return write_pattern(session(data).sparse.second.entries.iter().copied(), rows, columns, count);
        }
        evaluate(data, x, n, |sparse| sparse.hessian(cost_factor, input(multipliers, m), output(out, count)))
    }
}

unsafe extern "C" fn keep_going(
    _: c::CNLP_AlgorithmMode,
    iteration: Index,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
    _: Index,
    data: UserData,
) -> Bool {
    let session = unsafe { session(data) };
    session.iterations = iteration as u32;
    session.stop_at.is_none_or(|limit| Instant::now() < limit).into()
}
