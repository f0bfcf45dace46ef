//! Layer scripts in Rhai. The whole script runs once for each layer, and can reach nothing but its arguments.

mod error;
mod figure;
mod library;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, LazyLock, mpsc};
use std::time::{Duration, Instant};

use rhai::{AST, Dynamic, Engine, EvalAltResult, ParseErrorType, Scope};

use self::figure::Figure;
#[cfg(feature = "gui")]
pub use self::library::FUNCTIONS;
use super::{LayerShape, Layering, Template};
use crate::settings::Overrides;

// `docs/scripts.md` lists these limits. They hold for one layer.
const MOST_BYTES: usize = crate::formats::limits::SCRIPT_BYTES.most as usize;
const MOST_OPERATIONS: u64 = 2_000_000;
const MOST_CALL_DEPTH: usize = 16;
const MOST_NESTING: usize = 64;
const MOST_VARIABLES: usize = 128;
const MOST_ITEMS: usize = 20_000;
const MOST_FIELDS: usize = 500;
const MOST_TEXT_BYTES: usize = 4096;
/// Ends what the counts miss: few operations, each of them long. Unit tests are unoptimised, and check the counts.
const LONGEST: Duration = Duration::from_secs(if cfg!(test) { 60 } else { 3 });
const STACK_BYTES: usize = 64 << 20;

/// What is wrong with a script or a stack of contours.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Fault {
    /// From 1.
    pub line: Option<usize>,
    pub problem: String,
    /// The layer that fails, in the part's frame, where those under it may not.
    pub z_mm: Option<f64>,
}

impl Fault {
    pub fn new(problem: impl Into<String>) -> Self {
        Self { line: None, problem: problem.into(), z_mm: None }
    }

    pub fn at_line(line: usize, problem: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::new(problem) }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.iter().try_for_each(|line| write!(out, "line {line}: "))?;
        // A script chooses the words of its own errors, and a terminal must not obey them.
        write!(out, "{}", self.problem.replace(char::is_control, " "))?;
        self.z_mm.iter().try_for_each(|z_mm| write!(out, " (at z = {z_mm:.3})"))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub value: f64,
    pub default: f64,
    pub range: (f64, f64),
    pub is_whole: bool,
}

/// What a script says of the whole part.
#[derive(Clone, Debug, Default)]
pub struct Declarations {
    pub height_mm: f64,
    pub parameters: Vec<Parameter>,
    /// The part's settings, wherever the job has none of its own.
    pub settings: Overrides,
    /// The names of the meshes that it has asked for.
    pub meshes: Vec<String>,
}

impl Declarations {
    pub(super) fn note_mesh(&mut self, name: String) {
        if !self.meshes.contains(&name) {
            self.meshes.push(name);
        }
    }
}

#[derive(Debug, Default)]
pub struct Inputs {
    pub parameters: BTreeMap<String, f64>,
    pub templates: BTreeMap<String, Template>,
}

/// One run of a script, which has a thread to itself.
#[derive(Default)]
struct Run {
    inputs: Arc<Inputs>,
    z_mm: f64,
    until: Option<Instant>,
    points: usize,
    declared: Declarations,
    shapes: Vec<LayerShape>,
}

thread_local! {
    static RUN: RefCell<Run> = RefCell::default();
}

static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = Engine::new();
    engine
        .set_max_operations(MOST_OPERATIONS)
        .set_max_call_levels(MOST_CALL_DEPTH)
        .set_max_expr_depths(MOST_NESTING, MOST_NESTING)
        .set_max_variables(MOST_VARIABLES)
        .set_max_array_size(MOST_ITEMS)
        .set_max_map_size(MOST_FIELDS)
        .set_max_string_size(MOST_TEXT_BYTES)
        .set_optimization_level(rhai::OptimizationLevel::None)
        .on_print(|_| ())
        .on_debug(|_, _, _| ())
        .on_progress(|count| {
            let is_late = || RUN.with_borrow(|run| run.until.is_some_and(|until| Instant::now() > until));
            (count % 64 == 0 && is_late()).then_some(Dynamic::UNIT)
        });
    // Curried arguments would hold data that no limit counts.
    engine.disable_symbol("eval").disable_symbol("curry");
    library::register(&mut engine);
    engine
});

#[derive(Debug)]
pub struct Script(Arc<AST>);

impl Script {
    pub fn compile(text: &str) -> Result<Self, Fault> {
        if text.len() > MOST_BYTES {
            return Err(Fault::new(format!("the script is over the limit of {MOST_BYTES} bytes")));
        }
        let text = text.to_owned();
        let ast = confined(move || {
            ENGINE.compile(text).map_err(|error| {
                let problem = match error.err_type() {
                    ParseErrorType::Reserved(word) if word == "import" || word == "export" => {
                        format!("`{word}` is not allowed: a script has no files, imports or network")
                    }
                    other => format!("syntax error: {other}"),
                };
                Fault { line: error.position().line(), ..Fault::new(problem) }
            })
        });
        ast.map(|ast| Self(Arc::new(ast)))
    }

    pub fn run(&self, inputs: &Arc<Inputs>, layering: Layering) -> Result<(Vec<LayerShape>, Declarations), Fault> {
        let (ast, inputs) = (Arc::clone(&self.0), Arc::clone(inputs));
        confined(move || {
            RUN.set(Run { inputs, z_mm: layering.z_mm, until: Some(Instant::now() + LONGEST), ..Run::default() });
            let mut scope = Scope::new();
            scope.push_constant("z", layering.z_mm).push_constant("layer", layering.number as i64);
            scope.push_constant("layer_height", layering.height_mm);
            let last: Dynamic = ENGINE.eval_ast_with_scope(&mut scope, &ast).map_err(|error| describe(*error))?;
            last.try_cast::<Figure>()
                .map_or(Ok(()), |figure| library::lay(&figure, Overrides::new()))
                .map_err(|cause| Fault::new(cause.to_string()))?;
            let Run { shapes, declared, .. } = RUN.take();
            Ok((shapes, declared))
        })
    }
}

/// Works on a thread with a stack of known size, and stops waiting for it in time. A panic ends only that thread.
fn confined<T: Send + 'static>(work: impl FnOnce() -> Result<T, Fault> + Send + 'static) -> Result<T, Fault> {
    let (done, outcome) = mpsc::sync_channel(1);
    let thread = std::thread::Builder::new().name("script".into()).stack_size(STACK_BYTES);
    thread
        .spawn(move || _ = done.send(work()))
        .map_err(|cause| Fault::new(format!("the script cannot start: {cause}")))?;
    outcome.recv_timeout(LONGEST + Duration::from_millis(200)).unwrap_or_else(|cause| match cause {
        mpsc::RecvTimeoutError::Timeout => Err(Fault::new(too_slow())),
        mpsc::RecvTimeoutError::Disconnected => Err(Fault::new("the script stopped on a fault in Inlay itself")),
    })
}

fn too_slow() -> String {
    format!("one layer is over the limit of {} s", LONGEST.as_secs())
}

fn describe(mut error: EvalAltResult) -> Fault {
    let line = error.take_position().line();
    let problem = match error {
        EvalAltResult::ErrorInFunctionCall(_, _, inner, _) => {
            let inner = describe(*inner);
            return Fault { line: inner.line.or(line), ..inner };
        }
        EvalAltResult::ErrorTooManyOperations(_) => {
            format!("one layer is over the limit of {MOST_OPERATIONS} operations; does a loop never end?")
        }
        EvalAltResult::ErrorTerminated(..) => too_slow(),
        EvalAltResult::ErrorStackOverflow(_) => format!("calls are over the limit of {MOST_CALL_DEPTH} deep"),
        EvalAltResult::ErrorTooManyVariables(_) => {
            format!("the script is over the limit of {MOST_VARIABLES} variables")
        }
        EvalAltResult::ErrorDataTooLarge(..) => format!(
            "a value is over the memory limit of {MOST_ITEMS} items, {MOST_FIELDS} fields or {MOST_TEXT_BYTES} bytes of text"
        ),
        EvalAltResult::ErrorRuntime(words, _) => words.to_string(),
        other => other.to_string(),
    };
    Fault { line, ..Fault::new(problem) }
}
