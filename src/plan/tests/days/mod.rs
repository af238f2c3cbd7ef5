//! Fleets that are planned again and again under a horizon.

pub mod backend;
mod continuation;
mod holdups;
mod progress;

use backend::{Backend, Memory};

use super::*;

fn under_horizon(seconds: f64, request: Request) -> Request {
    Request { horizon: Some(Seconds(seconds)), ..request }
}

fn pinned(id: &str, place: End) -> Robot {
    Robot { id: id.into(), pinned: true, ..visiting(place, &[], 0.0) }
}
