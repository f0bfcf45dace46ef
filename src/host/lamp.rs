//! Keeps the light in step with a session: lit only while the session asks for it, and reported dark when it is.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::session::Session;
use super::{Fault, JobState, Outcome, PrintRequest, Projector};

/// A projector that has not gone black this long after it should have is not to be trusted.
const OVERDUE_S: f64 = 10.0;

struct Lit {
    since_s: f64,
    seconds: f64,
    is_cut_short: bool,
}

/// Without a projector, an exposure is only a wait, for the virtual printer.
pub struct Lamp {
    projector: Option<Arc<Projector>>,
    /// Of the printer's clock.
    speed: f64,
    lit: Option<Lit>,
}

impl Lamp {
    pub fn new(speed: f64) -> Self {
        Self { projector: None, speed, lit: None }
    }

    pub fn take_order(&mut self, order: &PrintRequest) {
        self.projector = order.projector.clone();
        if let (Some(projector), Some(masks)) = (&self.projector, &order.job.masks) {
            projector.guards_vat.store(true, Relaxed);
            projector.prepare(masks.clone(), 0);
        }
    }

    /// Darkens the screen without asking the session.
    pub fn switch_off(&self) {
        if let Some(projector) = &self.projector {
            projector.darken();
        }
    }

    /// Returns when to call again at the latest.
    pub fn follow(&mut self, session: &mut Session, now_s: f64) -> f64 {
        let went_dark = match (&self.projector, &self.lit) {
            (Some(projector), _) => projector.went_dark(),
            (None, Some(lit)) => {
                Ok(Some(now_s - lit.since_s).filter(|lit_s| lit.is_cut_short || *lit_s >= lit.seconds))
            }
            (None, None) => Ok(None),
        };
        match went_dark {
            Ok(None) => {}
            Ok(Some(lit_s)) => {
                let is_whole = self.lit.take().is_some_and(|lit| !lit.is_cut_short || lit_s >= lit.seconds);
                session.went_dark(if is_whole { f64::INFINITY } else { lit_s * self.speed });
            }
            Err(cause) => {
                (self.projector, self.lit) = (None, None);
                session.lose_projector(&cause);
            }
        }
        match (session.light(), &mut self.lit) {
            (Some(mut light), None) => {
                light.seconds /= self.speed;
                self.lit = Some(Lit { since_s: now_s, seconds: light.seconds, is_cut_short: false });
                self.projector.as_ref().inspect(|projector| projector.show(light));
            }
            (_, Some(lit)) if now_s > lit.since_s + lit.seconds + OVERDUE_S => session.fail(Fault::Projector),
            (None, Some(lit)) if !lit.is_cut_short => {
                lit.is_cut_short = true;
                self.projector.as_ref().inspect(|projector| projector.darken());
            }
            (None, None) => {
                // A pause can come before the light has been ordered.
                session.went_dark(0.0);
                if let Some(JobState::Ended(outcome)) = session.stage()
                    && let Some(projector) = self.projector.take()
                {
                    projector.guards_vat.store(*outcome != Outcome::Finished, Relaxed);
                }
            }
            _ => {}
        }
        let timed = self.lit.as_ref().filter(|_| self.projector.is_none());
        timed.map_or(f64::INFINITY, |lit| lit.since_s + lit.seconds)
    }
}
