//! `t16 dap` on raw streams. `tests/editors/check.js` tries its features with a real client.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::Folder;

struct Editor {
    adapter: Child,
    output: BufReader<ChildStdout>,
}

impl Editor {
    fn start(folder: &Folder) -> Editor {
        let mut command = folder.command("dap");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut adapter = command.spawn().unwrap();
        Editor { output: BufReader::new(adapter.stdout.take().unwrap()), adapter }
    }

    fn write(&mut self, bytes: &str) {
        self.adapter.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    fn send(&mut self, body: &str) {
        self.write(&format!("Content-Length: {}\r\n\r\n{body}", body.len()));
    }

    /// Panics if the output holds anything but messages.
    fn next(&mut self) -> Option<Value> {
        let mut header = String::new();
        (0..2).for_each(|_| _ = self.output.read_line(&mut header).unwrap());
        (!header.is_empty()).then(|| {
            let length = header.strip_prefix("Content-Length: ").expect(&header).trim_end();
            let mut body = vec![0; length.parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            serde_json::from_slice(&body).unwrap()
        })
    }

    fn until(&mut self, key: &str, value: &str) -> Value {
        std::iter::from_fn(|| self.next()).find(|message| message[key] == value).expect(value)
    }

    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        self.send(
            &json!({"seq": 7, "type": "request", "command": command, "arguments": arguments})
                .to_string(),
        );
        self.until("type", "response")
    }

    fn launch(&mut self, settings: Value) {
        for (command, arguments) in
            [("initialize", json!({})), ("launch", settings), ("configurationDone", Value::Null)]
        {
            assert_eq!(self.ask(command, arguments)["success"], true, "{command}");
        }
    }

    /// Closes its input, as an editor that dies does.
    fn leave(mut self) {
        self.adapter.stdin = None;
        while self.next().is_some() {}
        assert!(self.adapter.wait().unwrap().success());
    }
}

#[test]
fn each_malformed_message_gets_an_error_and_costs_no_other() {
    let folder = Folder::new();
    let mut editor = Editor::start(&folder);
    assert_eq!(editor.ask("stackTrace", json!({"threadId": 1}))["success"], false);
    editor.launch(json!({"target": "pingpong", "stopOnEntry": true}));
    for body in [
        "",
        "{",
        "[]",
        "7",
        r#"{"seq": 1, "type": "event"}"#,
        r#"{"seq": "a", "type": "request", "command": "threads"}"#,
    ] {
        editor.send(body);
        assert_eq!(editor.until("type", "response")["success"], false, "{body}");
    }
    for header in
        ["Content-Length: many\r\n\r\n{}", "Content-Length: 99999999999\r\n\r\n", "Hello\r\n\r\n"]
    {
        editor.write(header);
        assert!(
            editor.until("type", "response")["message"]
                .as_str()
                .unwrap()
                .contains("Content-Length")
        );
        assert_eq!(editor.ask("threads", Value::Null)["success"], true);
    }
    let word = "0x01000000";
    for (command, arguments, cause) in [
        ("fly", json!({}), "does not know"),
        ("stackTrace", json!(3), "must be an object"),
        ("stackTrace", json!({}), "missing field `threadId`"),
        ("stackTrace", json!({"threadId": 9}), "no CPU 0.8"),
        ("next", json!({"threadId": 0}), "no thread 0"),
        ("scopes", json!({"frameId": 90001}), "not in progress"),
        ("variables", json!({"variablesReference": 0}), "no variables 0"),
        ("source", json!({"sourceReference": 99}), "no source 99"),
        ("evaluate", json!({"expression": "1/0"}), "division by zero"),
        ("evaluate", json!({"expression": "fail cpu 0"}), "unexpected"),
        ("readMemory", json!({"memoryReference": "-1", "count": 1}), "no memory reference"),
        ("writeMemory", json!({"memoryReference": word, "data": "?"}), "base64"),
        (
            "writeMemory",
            json!({"memoryReference": word, "offset": i64::MAX, "data": "AAAA"}),
            "beyond",
        ),
        (
            "disassemble",
            json!({"memoryReference": word, "instructionCount": 1u64 << 40}),
            "holds only",
        ),
        ("launch", json!({}), "already"),
    ] {
        let response = editor.ask(command, arguments);
        assert!(response["message"].as_str().is_some_and(|it| it.contains(cause)), "{response}");
        assert_eq!((&response["request_seq"], &response["success"]), (&json!(7), &json!(false)));
    }
    for offset in [i64::MIN, -4, i64::MAX] {
        let read = editor
            .ask("readMemory", json!({"memoryReference": word, "offset": offset, "count": 4}));
        assert_eq!(
            (&read["body"]["data"], &read["body"]["unreadableBytes"]),
            (&json!(""), &json!(4))
        );
    }
    editor.leave();
}

#[test]
fn a_run_and_an_endless_step_both_pause_and_a_step_can_be_taken_back() {
    let folder = Folder::with("loop.asm", "again: ADDI 1\n BUN again\n");
    let mut editor = Editor::start(&folder);
    editor.launch(json!({"target": "loop.asm"}));
    let thread = json!({"threadId": 1});
    for next in ["stepOut", "stepIn"] {
        editor.ask("pause", thread.clone());
        assert_eq!(editor.until("event", "stopped")["body"]["reason"], "pause");
        editor.ask(next, thread.clone());
    }
    let mut digest_after = |command: &str| {
        editor.ask(command, thread.clone());
        assert_eq!(editor.until("event", "stopped")["body"]["reason"], "step");
        editor.ask("evaluate", json!({"expression": "info time", "context": "repl"}))["body"]["result"].take()
    };
    let [first, second, again] = ["stepIn", "stepIn", "stepBack"].map(&mut digest_after);
    assert!(first != second && first == again, "{first} {second} {again}");
    editor.leave();
}

#[cfg(unix)]
#[test]
fn nothing_but_the_protocol_reaches_standard_output() {
    let folder = Folder::with("script", "expect \"Tandem\"\nreport /dev/stdout\nregs\n");
    let mut editor = Editor::start(&folder);
    editor
        .launch(json!({"target": "hello", "args": ["--script", "script", "--report", "end.json"]}));
    editor.until("event", "terminated");
    assert_eq!(folder.json("end.json")["cpus"][0]["state"], "halted");
    editor.leave();
}
