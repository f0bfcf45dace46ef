//! What a session learns from the printer's replies.

use super::{ConnectionState, ConsoleLine, Handshake, Prompt, Session, Temperature, Topic};
use crate::gcode::dialect::Response;
use crate::host::Fault;
use crate::host::reply::{Reading, Reply};

const MOST_BUTTONS: usize = 16;

impl Session {
    /// Takes the complete lines out of what the printer has sent.
    pub fn hear(&mut self, received: &mut Vec<u8>, now_s: f64) {
        let complete = memchr::memrchr2(b'\n', b'\r', received).map_or(0, |end| end + 1);
        let lines = received[..complete].split(|byte| matches!(byte, b'\n' | b'\r'));
        lines.filter(|line| !line.is_empty()).for_each(|line| self.hear_line(&String::from_utf8_lossy(line), now_s));
        received.drain(..complete);
    }

    fn hear_line(&mut self, text: &str, now_s: f64) {
        let reply = if self.link.is_echo(text) { Reply::Message("") } else { Reply::parse(text) };
        let topic = match &reply {
            Reply::Ok(ack) if !ack.readings.is_empty() => Topic::Temperature,
            Reply::Temperatures { .. } => Topic::Temperature,
            Reply::Ok(_) | Reply::Busy { .. } | Reply::Wait => Topic::Stream,
            _ => Topic::Other,
        };
        self.messages.push(ConsoleLine { sent: false, topic, text: text.trim_end().into() });
        if matches!(self.status.connection, ConnectionState::Lost(_)) {
            return;
        }
        let understood = !matches!(reply, Reply::Message(_));
        match self.link.hear(&reply, now_s) {
            Ok(()) if self.survey.as_mut().is_some_and(|survey| survey.hear(text)) => {}
            Ok(()) => self.learn(reply, now_s),
            Err(fault) => self.fail(fault),
        }
        if understood {
            self.heard_at_s = now_s;
        }
    }

    /// The one place where a reply has consequences beyond the line protocol.
    fn learn(&mut self, reply: Reply, now_s: f64) {
        match reply {
            Reply::Ok(ack) => {
                self.status.waits_for_user = false;
                self.note_temperatures(&ack.readings);
                ack.identity.inspect(|text| self.status.identity.introduce(text));
            }
            Reply::Temperatures { readings, .. } => self.note_temperatures(&readings),
            Reply::Busy { for_user } => self.status.waits_for_user = for_user,
            Reply::Start if self.handshake == Handshake::Done => self.fail(Fault::Reset),
            Reply::Start if !self.link.is_greeting() => self.restart(self.status.baud, now_s),
            Reply::Position(at) if self.handshake < Handshake::Done => {
                (self.status.found_at, self.actual.state.position) = (Some(at), at);
            }
            Reply::Position(at) => {
                self.status.reported_at = Some(at);
                // Only the firmware knows where it has parked.
                if self.running().is_some_and(|run| run.is_parked_by_firmware()) {
                    self.actual.state.position = at;
                }
            }
            Reply::ToolOffset(tool, offset_mm) => _ = self.status.identity.offsets_mm.insert(tool, offset_mm),
            Reply::Identity(text) => self.status.identity.introduce(text),
            Reply::Capability(name, present) => self.status.identity.declare(name, present),
            Reply::Action(word, rest) => self.obey(word, rest),
            Reply::UnknownCommand(command) => self.note_unknown(command),
            Reply::Message(text) => {
                self.status.identity.overhear(text);
                self.respond(self.status.identity.dialect().response_to(text), text);
            }
            Reply::Start | Reply::Resend(_) | Reply::Rejected { .. } | Reply::Wait => {}
        }
    }

    fn note_temperatures(&mut self, readings: &[Reading]) {
        for reading in readings {
            let known = self.status.temperatures.entry(reading.sensor).or_default();
            *known = Temperature { actual_c: reading.actual_c, target_c: reading.target_c.unwrap_or(known.target_c) };
        }
    }

    fn obey(&mut self, action: &str, rest: &str) {
        match action {
            "start" => self.notice("The printer's panel asks to start a job"),
            "prompt_begin" => self.draft_prompt = Prompt { text: rest.into(), buttons: Vec::new() },
            "prompt_button" | "prompt_choice" if self.draft_prompt.buttons.len() < MOST_BUTTONS => {
                self.draft_prompt.buttons.push(rest.into());
            }
            "prompt_show" => self.status.prompt = Some(self.draft_prompt.clone()),
            "prompt_end" => self.status.prompt = None,
            _ => self.respond(Response::to_action(action), action),
        }
    }
}
