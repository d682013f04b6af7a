//! The start of a conversation: what each side can do, and what to run.

use std::ffi::OsString;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::breakpoints::EVENT_FILTERS;

/// What the editor says of itself.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Editor {
    lines_start_at1: Option<bool>,
    columns_start_at1: Option<bool>,
    pub supports_invalidated_event: bool,
}

impl Editor {
    /// What to take from a line number of ours to make one of the editor's.
    pub fn line_offset(self) -> u32 {
        (self.lines_start_at1 == Some(false)).into()
    }

    pub fn first_column(self) -> usize {
        (self.columns_start_at1 != Some(false)).into()
    }
}

/// The settings of a `launch` request. Editors add others of their own.
#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Launch {
    target: Option<PathBuf>,
    exec: Option<PathBuf>,
    args: Vec<String>,
    pub cwd: Option<PathBuf>,
    source_folders: Vec<PathBuf>,
    pub(crate) stop_on_entry: bool,
    pub(crate) stop_on_exit: bool,
    pub(crate) no_debug: bool,
    /// The usual setting of other adapters, which could mean either of ours.
    program: Option<Value>,
}

impl Launch {
    pub(crate) fn checked(self) -> Result<Launch, String> {
        match self.program {
            None => Ok(self),
            Some(_) => Err("there is no setting `program`: write `exec` for a program that runs \
                under Guardian, or `target` for a machine, an image or a bare program"
                .into()),
        }
    }

    /// The same as arguments of `t16 debug`.
    pub fn arguments(&self) -> Vec<OsString> {
        let mut arguments: Vec<OsString> = self.args.iter().map(OsString::from).collect();
        if let Some(program) = &self.exec {
            arguments.push([OsString::from("--exec="), program.into()].into_iter().collect());
        }
        if let Some(target) = &self.target {
            arguments.extend(["--".into(), target.into()]);
        }
        arguments
    }

    /// Where the image's sources may lie. An image names each from a folder at or above its first.
    pub(crate) fn folders(&self) -> Vec<PathBuf> {
        let absolute = |path: &PathBuf| std::path::absolute(path).ok();
        let mut folders: Vec<PathBuf> = self.source_folders.iter().filter_map(absolute).collect();
        for file in self.exec.iter().chain(&self.target).filter_map(absolute) {
            folders.extend(file.ancestors().skip(1).map(PathBuf::from));
        }
        folders.extend(std::env::current_dir());
        folders
    }
}

pub fn capabilities() -> Value {
    let filters = EVENT_FILTERS.map(|(filter, label)| json!({"filter": filter, "label": label}));
    json!({
        "supportsConfigurationDoneRequest": true,
        "supportsConditionalBreakpoints": true,
        "supportsFunctionBreakpoints": true,
        "supportsInstructionBreakpoints": true,
        "supportsDataBreakpoints": true,
        "exceptionBreakpointFilters": filters,
        "supportsStepBack": true,
        "supportsSteppingGranularity": true,
        "supportsEvaluateForHovers": true,
        "supportsCompletionsRequest": true,
        "supportsSetVariable": true,
        "supportsValueFormattingOptions": true,
        "supportsReadMemoryRequest": true,
        "supportsWriteMemoryRequest": true,
        "supportsDisassembleRequest": true,
        "supportsLoadedSourcesRequest": true,
        "supportsDelayedStackTraceLoading": true,
        "supportsTerminateRequest": true,
    })
}
