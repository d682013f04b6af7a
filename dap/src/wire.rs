//! Messages on the two streams: a `Content-Length` header, a blank line, and JSON.

use std::io::{self, BufRead, Read, Write};

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

const LENGTH_HEADER: &str = "content-length:";
const LONGEST_HEADER: u64 = 1 << 12;
const LONGEST_MESSAGE: u64 = 1 << 24;

/// The body of a response, or why there is none.
pub type Answer = Result<Value, String>;

pub struct Request {
    pub seq: i64,
    pub command: String,
    /// An error if the message was no proper request.
    arguments: Result<Value, String>,
}

impl Request {
    fn malformed(cause: String) -> Request {
        Request { seq: 0, command: String::new(), arguments: Err(cause) }
    }

    fn parse(bytes: &[u8]) -> Request {
        let mut message: Value = match serde_json::from_slice(bytes) {
            Ok(message) => message,
            Err(error) => return Request::malformed(format!("the message is not JSON: {error}")),
        };
        let (seq, command) =
            (message["seq"].as_i64(), message["command"].as_str().map(String::from));
        let is_request = message["type"] == "request" && seq.is_some() && command.is_some();
        let arguments = match message.get_mut("arguments").map(Value::take) {
            _ if !is_request => {
                Err("a request has the `type` \"request\", a `seq` and a `command`".into())
            }
            None | Some(Value::Null) => Ok(json!({})),
            // Lua cannot tell an empty table from an empty list.
            Some(Value::Array(list)) if list.is_empty() => Ok(json!({})),
            Some(object @ Value::Object(_)) => Ok(object),
            Some(_) => Err("`arguments` must be an object".into()),
        };
        Request { seq: seq.unwrap_or(0), command: command.unwrap_or_default(), arguments }
    }

    /// Its command, if it is a proper request.
    pub fn name(&self) -> Result<&str, String> {
        self.arguments.as_ref().map(|_| self.command.as_str()).map_err(String::clone)
    }

    pub fn arguments<T: DeserializeOwned>(&self) -> Result<T, String> {
        T::deserialize(self.arguments.as_ref()?)
            .map_err(|error| format!("bad arguments for `{}`: {error}", self.command))
    }
}

/// The next request, or None at the end of the input. After a bad header it looks for the next
/// good one, so one broken message costs no other.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Request>> {
    let (mut length, mut has_begun) = (None, false);
    loop {
        let mut line = Vec::new();
        if input.take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_lowercase();
        if let Some((_, number)) = line.rsplit_once(LENGTH_HEADER) {
            length = number.trim().parse::<u64>().ok().filter(|&it| it <= LONGEST_MESSAGE);
        } else if line.trim().is_empty() && has_begun {
            break;
        }
        has_begun |= !line.trim().is_empty();
    }
    let Some(length) = length else {
        let cause = format!("a message needs a Content-Length of 0 to {LONGEST_MESSAGE}");
        return Ok(Some(Request::malformed(cause)));
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    Ok((body.len() as u64 == length).then(|| Request::parse(&body)))
}

pub struct Writer {
    output: Box<dyn Write>,
    seq: u64,
    pub is_closed: bool,
}

impl Writer {
    pub fn new(output: Box<dyn Write>) -> Writer {
        Writer { output, seq: 0, is_closed: false }
    }

    fn send(&mut self, mut message: Value) {
        self.seq += 1;
        message["seq"] = self.seq.into();
        let text = message.to_string();
        let framed = format!("Content-Length: {}\r\n\r\n{text}", text.len());
        let sent = self.output.write_all(framed.as_bytes()).and_then(|()| self.output.flush());
        self.is_closed |= sent.is_err();
    }

    pub fn event(&mut self, event: &str, body: Value) {
        self.send(json!({"type": "event", "event": event, "body": body}));
    }

    pub fn respond(&mut self, request: &Request, answer: Answer) {
        let mut response = json!({
            "type": "response",
            "request_seq": request.seq,
            "command": request.command,
            "success": answer.is_ok(),
        });
        response["body"] = answer.unwrap_or_else(|cause| {
            response["message"] = cause.into();
            json!({})
        });
        self.send(response);
    }
}
