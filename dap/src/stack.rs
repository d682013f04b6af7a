//! CPUs as threads, and their calls as frames.

use serde::Deserialize;
use serde_json::{Value, json};
use t16_debugger::inspect::{Frame, View};
use t16_debugger::views::hardware;
use t16_emu::config::{MOST_CPUS, MOST_NODES};
use t16_emu::{CpuId, Machine};

use crate::memory::Spot;
use crate::server::Server;
use crate::sources::Sources;
use crate::wire::Answer;

/// More than there are threads. A frame's ID is its depth times this, and its thread.
const THREAD_IDS: u32 = 1000;

/// A call in progress.
#[derive(Clone, Copy, Default)]
pub struct Call {
    pub cpu: CpuId,
    pub depth: usize,
}

impl Call {
    pub fn of_frame(id: u32) -> Result<Call, String> {
        let cpu = cpu_of_thread(id % THREAD_IDS).map_err(|_| format!("there is no frame {id}"))?;
        Ok(Call { cpu, depth: (id / THREAD_IDS) as usize })
    }

    pub fn frame_id(self) -> u32 {
        self.depth as u32 * THREAD_IDS + thread_of(self.cpu)
    }
}

pub fn thread_of(id: CpuId) -> u32 {
    (1 + id.node * MOST_CPUS + id.cpu) as u32
}

pub fn cpu_of_thread(thread: u32) -> Result<CpuId, String> {
    let index = (thread as usize).checked_sub(1).filter(|&it| it < MOST_NODES * MOST_CPUS);
    let id = index.map(|index| CpuId { node: index / MOST_CPUS, cpu: index % MOST_CPUS });
    id.ok_or_else(|| format!("there is no thread {thread}"))
}

pub fn threads(machine: &Machine) -> Value {
    let thread = |(id, cpu)| json!({"id": thread_of(id), "name": format!("CPU {id} ({})", hardware::activity(cpu))});
    json!({"threads": machine.cpus().map(thread).collect::<Vec<_>>()})
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct StackTrace {
    thread_id: u32,
    #[serde(default)]
    start_frame: usize,
    #[serde(default)]
    levels: usize,
}

impl Server<'_> {
    pub fn stack_trace(&mut self, asked: StackTrace) -> Answer {
        let cpu = cpu_of_thread(asked.thread_id)?;
        let (view, sources): (View, &Sources) = (self.view(cpu)?, &self.sources);
        let describe = |(depth, frame): (usize, Frame)| {
            let name =
                frame.procedure.map(|it| it.name.clone()).or_else(|| view.symbols.name(frame.code));
            let interrupted = if frame.interrupted { " (interrupted)" } else { "" };
            let mut described = json!({
                "id": Call { cpu, depth }.frame_id(),
                "name": name.unwrap_or(frame.code.to_string()) + interrupted,
                "line": 0,
                "column": 0,
                "instructionPointerReference": Spot::of(cpu, frame.code).to_string(),
            });
            if let Some((source, line)) = sources.place(view.symbols, frame.code) {
                described["source"] = source;
                described["line"] = (line - self.editor.line_offset()).into();
                described["column"] = self.editor.first_column().into();
            }
            described
        };
        let levels = if asked.levels == 0 { usize::MAX } else { asked.levels };
        let frames = view.frames().enumerate().skip(asked.start_frame).take(levels);
        let frames: Vec<Value> = frames.map(describe).collect();
        Ok(json!({"stackFrames": frames, "totalFrames": view.frames().count()}))
    }
}
