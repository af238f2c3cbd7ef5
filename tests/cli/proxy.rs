//! A plan whose stream a proxy ends, while the connection stays whole.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use crate::common::Service;
use crate::desk::Desk;

/// HTTP/2's types of frames, and flags.
const DATA: u8 = 0;
const HEADERS: u8 = 1;
const RST_STREAM: u8 = 3;
const GOAWAY: u8 = 7;
const END_STREAM: u8 = 1;
const END_HEADERS: u8 = 4;
/// Only a plan has this many bytes.
const CUT_AFTER: usize = 60_000;

/// A frame but for its stream: the type, the flags and the payload.
type Frame = (u8, u8, Vec<u8>);

fn trailers(grpc_status: &str) -> Frame {
    let literal = [&[0, 11][..], b"grpc-status", &[grpc_status.len() as u8], grpc_status.as_bytes()].concat();
    (HEADERS, END_STREAM | END_HEADERS, literal)
}

fn encoded((kind, flags, payload): &Frame, stream: &[u8]) -> Vec<u8> {
    [&(payload.len() as u32).to_be_bytes()[1..], &[*kind, *flags], stream, payload].concat()
}

/// Ends the first plan with this frame, and asks for a new connection, which it leaves alone.
fn proxy(service: &Service, ending: Frame) -> String {
    let (listener, target) = (TcpListener::bind("127.0.0.1:0").unwrap(), service.address().to_owned());
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for ending in [Some(ending), None] {
            let (near, far) = (listener.accept().unwrap().0, TcpStream::connect(&target).unwrap());
            let (mut requests, mut upstream) = (near.try_clone().unwrap(), far.try_clone().unwrap());
            thread::spawn(move || io::copy(&mut requests, &mut upstream).and(upstream.shutdown(Shutdown::Both)));
            let _ = forward_replies(&far, &near, ending);
        }
    });
    address
}

fn forward_replies(mut from: &TcpStream, mut to: &TcpStream, ending: Option<Frame>) -> io::Result<()> {
    let (mut head, mut bytes) = ([0; 9], 0);
    loop {
        from.read_exact(&mut head)?;
        let (mut payload, stream) = (vec![0; u32::from_be_bytes([0, head[0], head[1], head[2]]) as usize], &head[5..]);
        from.read_exact(&mut payload)?;
        if let Some(ending) = ending.as_ref().filter(|_| head[3] == DATA && bytes > CUT_AFTER) {
            let farewell = (GOAWAY, 0, [stream, &[0; 4]].concat());
            return to.write_all(&[encoded(ending, stream), encoded(&farewell, &[0; 4])].concat());
        }
        bytes += payload.len();
        to.write_all(&[&head[..], &payload].concat())?;
    }
}

#[test]
fn a_plan_is_resumed_however_a_proxy_ends_its_stream() {
    let (desk, service) = (Desk::new(), Service::start(&[]));
    let solve = "solve room.wkt -r 0.2 --effort lattice --random 120 --plan-effort fast --format jsonl --out -";
    let whole = desk.run(&format!("{solve} --server {}", service.address()));
    let reset = (RST_STREAM, 0, vec![0, 0, 0, 8]);
    // CANCELLED, UNKNOWN, INTERNAL, and an OK that comes too soon.
    for ending in ["1", "2", "13", "0"].map(trailers).into_iter().chain([reset, (DATA, END_STREAM, Vec::new())]) {
        let output = desk.command(&format!("{solve} --server {}", proxy(&service, ending.clone()))).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success() && stderr.contains("trying again"), "{ending:?}: {stderr}");
        assert!(output.stdout == whole.as_bytes(), "{ending:?}");
    }
}
