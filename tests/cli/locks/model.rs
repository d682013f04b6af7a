//! A lock manager for one machine, from the paper and VMS's published rules. It shares nothing with
//! the guest or with `t16 locks`, and knows no nodes, masters or messages.

use std::collections::BTreeMap;

pub const MODES: [&str; 6] = ["NL", "CR", "CW", "PR", "PW", "EX"];
const PW: usize = 4;
/// The paper's Table 1.
const COMPATIBLE: [&str; 6] = ["yyyyyy", "yyyyyn", "yyynnn", "yynynn", "yynnnn", "ynnnnn"];
/// What a conversion from the row's mode to the column's does with the value block.
const VALUE: [&str; 6] = ["rrrrrr", "-rrrrr", "--rrrr", "---rrr", "wwwwwr", "wwwwww"];

fn compatible(a: usize, b: usize) -> bool {
    COMPATIBLE[a].as_bytes()[b] == b'y'
}

#[derive(Clone, Copy, Default)]
pub struct Request {
    pub mode: usize,
    pub no_queue: bool,
    pub blocking: bool,
}

#[derive(Clone)]
pub struct Lock {
    pub process: usize,
    /// The names from the root down.
    path: Vec<String>,
    parent: Option<usize>,
    pub held: Option<usize>,
    pub wanted: Option<Request>,
    /// It asked for a blocking AST, and has not had one since it was last granted.
    armed: bool,
}

#[derive(Clone, Default)]
struct Resource {
    conversions: Vec<usize>,
    waiters: Vec<usize>,
    value: String,
    invalid: bool,
}

#[derive(Clone, Default)]
pub struct Model {
    pub locks: BTreeMap<usize, Lock>,
    resources: BTreeMap<Vec<String>, Resource>,
    /// Each with its lock, in order.
    pub events: Vec<(usize, String)>,
}

impl Model {
    pub fn enq(
        &mut self,
        id: usize,
        process: usize,
        name: &str,
        parent: Option<usize>,
        request: Request,
    ) -> &'static str {
        let mut path = match parent.map(|parent| self.locks.get(&parent)) {
            None => Vec::new(),
            Some(Some(lock)) if lock.process == process && lock.held.is_some() => lock.path.clone(),
            Some(Some(lock)) if lock.process == process => return "PARNOTGRANT",
            Some(_) => return "IVLOCKID",
        };
        path.push(name.into());
        let resource = self.resources.entry(path.clone()).or_default();
        let nobody_waits = resource.conversions.is_empty() && resource.waiters.is_empty();
        let lock = Lock { process, path, parent, held: None, wanted: Some(request), armed: false };
        self.locks.insert(id, lock);
        if nobody_waits && self.fits(id) {
            self.grant(id);
        } else if request.no_queue {
            self.locks.remove(&id);
            return "NOTQUEUED";
        } else {
            self.resource(id).waiters.push(id);
        }
        self.settle()
    }

    pub fn convert(&mut self, id: usize, request: Request, value: Option<&str>) -> &'static str {
        let Some(lock) = self.locks.get_mut(&id) else { return "IVLOCKID" };
        let (Some(held), None) = (lock.held, lock.wanted) else { return "CVTUNGRANT" };
        lock.wanted = Some(request);
        if self.fits(id) {
            if VALUE[held].as_bytes()[request.mode] == b'w' {
                self.write(id, value);
            }
            self.grant(id);
        } else if request.no_queue {
            self.lock(id).wanted = None;
            return "NOTQUEUED";
        } else {
            self.resource(id).conversions.push(id);
        }
        self.settle()
    }

    pub fn deq(&mut self, id: usize, value: Option<&str>) -> &'static str {
        let Some(lock) = self.locks.get(&id) else { return "IVLOCKID" };
        if self.locks.values().any(|other| other.parent == Some(id)) {
            return "SUBLOCKS";
        }
        if lock.wanted.is_some() {
            self.events.push((id, "cancelled".into()));
        }
        if lock.held >= Some(PW) {
            self.write(id, value);
        }
        self.unqueue(id);
        self.locks.remove(&id);
        self.settle()
    }

    pub fn cancel(&mut self, id: usize) -> &'static str {
        match self.locks.get(&id).map(|lock| (lock.held, lock.wanted)) {
            None => "IVLOCKID",
            Some((_, None)) => "CANCELGRANT",
            Some((None, _)) => self.deq(id, None),
            Some(_) => {
                self.events.push((id, "cancelled".into()));
                self.unqueue(id);
                self.settle()
            }
        }
    }

    pub fn exit(&mut self, process: usize) -> &'static str {
        for id in self.locks_of(process) {
            self.resource(id).invalid |= self.locks[&id].held >= Some(PW);
            self.unqueue(id);
            self.locks.remove(&id);
        }
        self.settle()
    }

    pub fn locks_of(&self, process: usize) -> Vec<usize> {
        self.locks.iter().filter(|(_, lock)| lock.process == process).map(|(&id, _)| id).collect()
    }

    /// Whether a process has two locks on one resource.
    pub fn has_twins(&self, process: usize) -> bool {
        let twin = |id| self.others(id).any(|(_, other)| other.process == process);
        self.locks_of(process).into_iter().any(twin)
    }

    /// Whether some process waits for itself, directly or through others.
    pub fn has_deadlock(&self) -> bool {
        let mut arcs = Vec::new();
        for (&id, lock) in &self.locks {
            let Some(wanted) = lock.wanted else { continue };
            let resource = &self.resources[&lock.path];
            let queue = resource.conversions.iter().chain(&resource.waiters);
            let ahead = queue.take_while(|&&other| other != id).map(|other| &self.locks[other]);
            let holders = self.others(id).map(|(_, other)| other);
            let holders =
                holders.filter(|it| it.held.is_some_and(|it| !compatible(it, wanted.mode)));
            arcs.extend(ahead.chain(holders).map(|other| (lock.process, other.process)));
        }
        // An arc to a process that waits for nobody is on no cycle.
        while let Some(at) = arcs.iter().position(|to| arcs.iter().all(|from| from.0 != to.1)) {
            arcs.swap_remove(at);
        }
        !arcs.is_empty()
    }

    fn lock(&mut self, id: usize) -> &mut Lock {
        self.locks.get_mut(&id).unwrap()
    }

    fn resource(&mut self, id: usize) -> &mut Resource {
        self.resources.get_mut(&self.locks[&id].path).unwrap()
    }

    fn others(&self, id: usize) -> impl Iterator<Item = (&usize, &Lock)> {
        let path = &self.locks[&id].path;
        self.locks.iter().filter(move |(other, lock)| **other != id && lock.path == *path)
    }

    fn fits(&self, id: usize) -> bool {
        let mode = self.locks[&id].wanted.unwrap().mode;
        self.others(id).filter_map(|(_, other)| other.held).all(|held| compatible(held, mode))
    }

    fn write(&mut self, id: usize, value: Option<&str>) {
        if let Some(value) = value {
            let resource = self.resource(id);
            (resource.value, resource.invalid) = (value.into(), false);
        }
    }

    fn unqueue(&mut self, id: usize) {
        let resource = self.resource(id);
        resource.conversions.retain(|&other| other != id);
        resource.waiters.retain(|&other| other != id);
        self.lock(id).wanted = None;
    }

    fn grant(&mut self, id: usize) {
        let Lock { held, wanted, .. } = self.locks[&id];
        let Request { mode, blocking, .. } = wanted.unwrap();
        let mut event = format!("granted {}", MODES[mode]);
        if held.is_none_or(|held| VALUE[held].as_bytes()[mode] == b'r') {
            let resource = self.resource(id);
            event += &if resource.invalid {
                " invalid".into()
            } else {
                format!(" '{}'", resource.value)
            };
        }
        self.events.push((id, event));
        self.unqueue(id);
        let lock = self.lock(id);
        (lock.held, lock.armed) = (Some(mode), blocking);
    }

    /// Grants what can be granted, tells those that block, and forgets resources with no lock.
    fn settle(&mut self) -> &'static str {
        let first = |it: &Resource| it.conversions.first().or(it.waiters.first()).copied();
        while let Some(id) = self.resources.values().filter_map(first).find(|&id| self.fits(id)) {
            self.grant(id);
        }
        for id in self.locks.keys().copied().collect::<Vec<_>>() {
            let Lock { held: Some(held), wanted: None, armed: true, .. } = self.locks[&id] else {
                continue;
            };
            if self.others(id).filter_map(|(_, it)| it.wanted).any(|it| !compatible(held, it.mode))
            {
                self.lock(id).armed = false;
                self.events.push((id, "blocking".into()));
            }
        }
        self.resources.retain(|path, _| self.locks.values().any(|lock| lock.path == *path));
        "NORMAL"
    }
}
