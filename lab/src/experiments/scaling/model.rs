//! The paper's two models as one closed network of queues. Users of a node queue for its CPU, all users
//! queue for the discs, and the rest of their time is a delay. The paper simulated its models; this
//! is solved by mean value analysis, with Schweitzer's approximation.

const ITERATIONS: usize = 2_000;
const BISECTIONS: usize = 50;

/// Times are seconds for one job or transaction.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    pub nodes: usize,
    pub users_a_node: usize,
    pub delay: f64,
    pub cpu: f64,
    pub discs: usize,
    /// At all the discs together, which share it evenly.
    pub disc: f64,
}

impl Network {
    /// Of the whole cluster, a second.
    pub fn throughput(&self) -> f64 {
        let (own, all) = (self.users_a_node as f64, (self.nodes * self.users_a_node) as f64);
        let (mut rate, mut at_cpu, mut at_disc) = (0.0, 0.0, 0.0);
        for _ in 0..ITERATIONS {
            // A user who arrives finds the mean queue, less its own share of that.
            let cpu = self.cpu * (1.0 + at_cpu * (own - 1.0) / own);
            let disc = self.disc * (1.0 + at_disc * (all - 1.0) / all);
            rate = all / (self.delay + cpu + disc);
            (at_cpu, at_disc) = (rate * cpu / self.nodes as f64, rate * disc / self.discs as f64);
        }
        rate
    }

    /// Gives one of its times the value at which it has this throughput.
    pub fn fitted(mut self, time: fn(&mut Network) -> &mut f64, throughput: f64) -> Network {
        let (mut low, mut high) = (0.0, (self.nodes * self.users_a_node) as f64 / throughput);
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            *time(&mut self) = middle;
            if self.throughput() > throughput { low = middle } else { high = middle }
        }
        self
    }
}

/// The CPU time on so many nodes, from that on one and on some other number. What a cluster adds goes
/// with the share of locks that another node masters, which the paper gives as (n - 1) / n.
pub fn cpu_time(nodes: usize, alone: f64, (measured_nodes, measured): (usize, f64)) -> f64 {
    let remote = |nodes: usize| (nodes - 1) as f64 / nodes as f64;
    alone + (measured - alone) * remote(nodes) / remote(measured_nodes)
}

#[cfg(test)]
mod tests {
    use super::*;

    const NETWORK: Network =
        Network { nodes: 1, users_a_node: 1, delay: 1.0, cpu: 0.2, discs: 2, disc: 0.05 };

    #[test]
    fn one_user_never_queues() {
        assert!((NETWORK.throughput() - 1.0 / 1.25).abs() < 1e-9);
    }

    #[test]
    fn many_users_get_what_the_bottleneck_allows() {
        let cpus = Network { nodes: 2, users_a_node: 500, ..NETWORK }.throughput();
        let discs = Network { nodes: 100, users_a_node: 50, ..NETWORK }.throughput();
        assert!((9.9..=10.0).contains(&cpus) && (39.9..=40.0).contains(&discs), "{cpus} {discs}");
    }

    #[test]
    fn fitting_finds_the_time_that_gave_a_throughput() {
        let known = Network { nodes: 8, users_a_node: 8, ..NETWORK };
        let found = Network { disc: 0.0, ..known }.fitted(|it| &mut it.disc, known.throughput());
        assert!((found.disc - known.disc).abs() < 1e-6, "{found:?}");
    }

    #[test]
    fn cpu_time_follows_the_share_of_remote_locks() {
        assert_eq!(
            [1, 2, 4, 8].map(|nodes| cpu_time(nodes, 8.0, (4, 14.0))),
            [8.0, 12.0, 14.0, 15.0]
        );
    }
}
