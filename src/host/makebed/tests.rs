//! The host's side against the virtual Makebed, on a simulated clock.

use super::MakebedAddress;
use super::datagrams::Datagrams;
use super::feed::ByteFeed;
use super::sim::VirtualMakebed;
use crate::host::sim::Faults;
use crate::host::{Fault, JobState, Outcome, PrintJob, PrintRequest, PrinterCommand};
use crate::progress::Progress;
use crate::settings::ByteOrder;

struct Bench {
    feed: ByteFeed,
    datagrams: Datagrams,
    rig: VirtualMakebed,
    now_s: f64,
}

impl Bench {
    fn printing(text: &str, speed: f64, faults: Faults) -> Self {
        let order = if faults.seed.is_multiple_of(2) { ByteOrder::Big } else { ByteOrder::Little };
        let datagrams = Datagrams::new(Some(order).filter(|_| faults.seed.is_multiple_of(3)), 0.0);
        let mut bench =
            Self { feed: ByteFeed::default(), datagrams, rig: VirtualMakebed::new(speed, order, faults), now_s: 0.0 };
        let job = PrintJob::from_text("test", text, &Progress::default()).unwrap();
        bench.feed.command(PrinterCommand::Start(PrintRequest::new(job, None).into()), 0.0);
        bench
    }

    fn run_until(&mut self, done: impl Fn(&Self) -> bool) -> Result<(), Fault> {
        while !done(self) {
            assert!(self.now_s < 3600.0, "it hangs");
            self.feed.fill(self.datagrams.room());
            if let Some(datagram) = self.datagrams.poll(&self.feed.pending, self.now_s)? {
                self.rig.send(([127, 0, 0, 1], 1).into(), datagram, self.now_s);
            }
            self.now_s = self.datagrams.due_s().min(self.rig.next_event_s()).max(self.now_s) + 1e-4;
            for (_, reply) in self.rig.advance(self.now_s) {
                self.feed.advance(self.datagrams.hear(&reply, self.now_s)?, self.now_s);
            }
        }
        Ok(())
    }

    fn drain(&mut self) -> Result<(), Fault> {
        self.run_until(|bench| {
            let is_sent = bench.feed.is_winding_down() || !bench.feed.is_running();
            is_sent && bench.rig.board.status("buf").is_some_and(|buffers| buffers.starts_with("0 8192 0 "))
        })
    }
}

/// Beads that are all different, with comments, line ends and letters of every kind.
fn job(seed: u64, beads: usize) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let bead = |n: usize| {
        let ending = ["\n", "\r\n", " (pièce)\n", "\n\n/ note\n"][random.usize(..4)];
        format!("G1 X{}.{n:04} Y{} F3000{ending}", random.u8(..9), random.u8(..9))
    };
    format!("M-1\nG92 X0 Y0 Z1\nM101\n{}M103\nM0\n", (0..beads).map(bead).collect::<String>())
}

#[test]
fn two_hundred_jobs_cross_a_bad_network_byte_for_byte_within_the_window() {
    for seed in 0..200 {
        let [lose_datagram, double_datagram, reorder_datagram] =
            [[0.2, 0.0, 0.0], [0.0, 0.2, 0.0], [0.0, 0.0, 0.2], [0.2; 3], [0.2; 3]][seed as usize % 5];
        let faults = Faults { seed, lose_datagram, double_datagram, reorder_datagram, ..Faults::default() };
        let text = job(seed, 600);
        let mut bench = Bench::printing(&text, if seed % 4 == 0 { 1000.0 } else { 3.0 }, faults);
        // One byte over the window would end the stream.
        bench.drain().unwrap();
        assert!(bench.rig.board.received == text.as_bytes(), "seed {seed}");
        assert_eq!((bench.rig.board.log.len(), bench.feed.job().unwrap().confirmed_line), (605, text.lines().count()));
    }
}

#[test]
fn the_board_refuses_more_than_its_window() {
    let mut rig = VirtualMakebed::new(1.0, ByteOrder::Big, Faults::default());
    let peer = ([127, 0, 0, 1], 1).into();
    rig.send(peer, &[0; 4], 0.0);
    rig.send(peer, &[&[0, 0, 0, 1][..], &[b'\n'; 1025]].concat(), 0.0);
    let replies = Vec::from_iter(rig.advance(0.0).into_iter().map(|(_, reply)| reply));
    assert_eq!(replies, [[0, 0, 0, 0, 0, 0, 4, 0], [0; 8]]);
}

#[test]
fn the_button_and_the_watchdog_stop_the_host_and_silence_does_too() {
    let none = Faults::default;
    for faults in [Faults { reset_after: Some(50), ..none() }, Faults { hang_after: Some(50), ..none() }] {
        let mut bench = Bench::printing(&job(0, 2000), 1.0, faults);
        assert_eq!((bench.drain(), bench.rig.board.log.len()), (Err(Fault::Reset), 50));
    }
    let mut bench = Bench::printing(&job(0, 5), 1.0, Faults { lose_datagram: 1.0, ..none() });
    assert!(bench.drain() == Err(Fault::Unreachable { firmware: super::FIRMWARE_NAME }) && bench.now_s < 6.0);
}

#[test]
fn a_cancel_follows_a_whole_line_and_switches_everything_off() {
    let text = job(1, 2000);
    let mut bench = Bench::printing(&text, 1.0, Faults::default());
    bench.run_until(|bench| bench.now_s > 3.0).unwrap();
    bench.feed.command(PrinterCommand::Cancel, bench.now_s);
    bench.drain().unwrap();
    let (beads, ending) = bench.rig.board.log.split_last_chunk().unwrap();
    assert_eq!(ending, &["M103", "M107", "M104 S0", "M109 S0", "G1 Z6.000 F150.0"]);
    assert!(beads.len() < 600 && beads[3..].iter().all(|bead| bead.ends_with("F3000")));
    assert!(bench.feed.notices[0].contains("button"));
    assert_eq!(bench.feed.job().unwrap().stage, JobState::Ended(Outcome::Cancelled));
}

#[test]
fn a_pause_stops_the_motor_and_resuming_returns_from_above() {
    let mut bench = Bench::printing(&job(2, 800), 20.0, Faults::default());
    bench.run_until(|bench| bench.feed.job().unwrap().confirmed_line > 100).unwrap();
    bench.feed.command(PrinterCommand::Pause, bench.now_s);
    bench.drain().unwrap();
    let paused_at = bench.rig.board.log.len();
    bench.feed.command(PrinterCommand::Resume, bench.now_s);
    bench.drain().unwrap();
    let log = &bench.rig.board.log;
    let joint = Vec::from_iter(log[paused_at - 2..paused_at + 4].iter().map(|command| &command[..4]));
    assert_eq!((joint, log.len()), (vec!["M103", "G1 Z", "G1 X", "G1 Z", "G1 F", "M101"], 805 + 6));
}

#[test]
fn places_read_back_as_they_are_written() {
    for text in
        ["makebed://cupcake", "makebed://10.0.0.2:18?tcp", "makebed://[::1]?status=27", "makebed://a?tcp&status=1"]
    {
        assert_eq!(MakebedAddress::parse(text).unwrap().to_string(), text);
    }
    for text in ["makebed://", "makebed://a:b", "makebed://a?udp", "makebed://a/b"] {
        assert_eq!(MakebedAddress::parse(text), None);
    }
}

/// Each eight bytes are a reply, which comes between the board's own. The whole is a reply of the status port too.
fn replies(bytes: &[u8]) -> String {
    super::report::numbers::<3>(bytes, true);
    let mut bench = Bench::printing(&"G1 X1 Y1 F3000\nG1 X2 Y2\n".repeat(20), 1000.0, Faults::default());
    crate::fuzz::outcome(bytes.chunks(8).take(40).try_for_each(|reply| {
        let until_s = bench.now_s;
        bench.run_until(|bench| bench.now_s > until_s)?;
        bench.feed.advance(bench.datagrams.hear(reply, bench.now_s)?, bench.now_s);
        Ok::<_, Fault>(())
    }))
}

crate::fuzz::target!(
    makebed_replies,
    200,
    vec![(0u32..4).flat_map(|n| [n, 8192]).flat_map(u32::to_be_bytes).collect()],
    replies
);
