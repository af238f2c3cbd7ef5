//! A bad network between a replica and its database, on loopback.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::programs::Postgres;

/// Once the queue is migrated, only a floor or a graph is this many bytes.
const LARGE: usize = 4096;

pub struct Relay {
    pub url: String,
    faults: Arc<Faults>,
}

/// What becomes of the large messages to the database.
#[derive(Clone, Copy, Default)]
pub enum Uploads {
    #[default]
    Pass,
    /// The next one stops halfway for this long.
    StallOnce(Duration),
    Cut,
}

#[derive(Default)]
struct Faults {
    silencings: AtomicU32,
    uploads: Mutex<Uploads>,
}

impl Relay {
    pub fn new(postgres: &Postgres) -> Self {
        let (listener, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), postgres.port);
        let (url, faults) = (postgres.url_at(listener.local_addr().unwrap().port()), Arc::<Faults>::default());
        let shared = faults.clone();
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let Ok(far) = TcpStream::connect(("127.0.0.1", port)) else { return };
                let (near, far, began) = (Arc::new(near), Arc::new(far), shared.silencings.load(SeqCst));
                for (from, to, is_upward) in [(near.clone(), far.clone(), true), (far, near, false)] {
                    let faults = shared.clone();
                    thread::spawn(move || faults.forward(&from, &to, began, is_upward));
                }
            }
        });
        Self { url, faults }
    }

    /// They stay open at both ends, and carry nothing more.
    pub fn silence_open_connections(&self) {
        self.faults.silencings.fetch_add(1, SeqCst);
    }

    pub fn set(&self, uploads: Uploads) {
        *self.faults.uploads.lock().unwrap() = uploads;
    }

    pub fn has_stalled(&self) -> bool {
        matches!(*self.faults.uploads.lock().unwrap(), Uploads::Pass)
    }
}

impl Faults {
    fn forward(&self, mut from: &TcpStream, mut to: &TcpStream, began: u32, is_upward: bool) {
        let is_silenced = || self.silencings.load(SeqCst) != began;
        let (mut buffer, _) = ([0; LARGE], to.set_nodelay(true));
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            if !is_silenced() && to.write_all(&buffer[..count]).is_err() {
                break;
            }
            match if is_upward && count == LARGE { self.next_upload() } else { Uploads::Pass } {
                Uploads::Pass => {}
                Uploads::StallOnce(pause) => thread::sleep(pause),
                Uploads::Cut => break,
            }
        }
        if !is_silenced() {
            let _ = to.shutdown(Shutdown::Both);
        }
    }

    fn next_upload(&self) -> Uploads {
        let mut uploads = self.uploads.lock().unwrap();
        if let Uploads::StallOnce(_) = *uploads { std::mem::take(&mut uploads) } else { *uploads }
    }
}
