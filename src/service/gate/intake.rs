//! Receiving a request within the limits, before anything is decoded.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use flate2::bufread::{GzDecoder, ZlibDecoder};
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::body::Body;
use tonic::{Code, Status};

use super::{encoded_site, prescan};
use crate::reason::Reason;
use crate::service::{Limits, status};

/// A message follows one byte of flags and four of length.
const PREFIX_BYTES: usize = 5;
const MEBIBYTE: u64 = 1 << 20;
/// Requests of a mebibyte or more share room for this many of the largest.
const LARGEST_AT_ONCE: usize = 4;
/// The longest silence in the middle of a request.
const STALL_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Intake {
    limits: Limits,
    /// In mebibytes.
    room: Arc<Semaphore>,
}

/// A message with its prefix, and its share of the room.
type Received = (Vec<u8>, OwnedSemaphorePermit);

impl Intake {
    pub fn new(limits: Limits) -> Self {
        Self { limits, room: Arc::new(Semaphore::new(LARGEST_AT_ONCE * (limits.request_bytes >> 20))) }
    }

    /// Puts the whole message, decompressed, in place of the request's body, and its site into an extension. Returns
    /// its share of the room.
    pub async fn receive(&self, method: &str, request: &mut Request<Body>) -> Result<OwnedSemaphorePermit, Status> {
        let advice = match method {
            "EmbedWorkspace" => "send a map as PNG, crop it, or raise --max-request-mb",
            "SolvePermutation" => "commit fewer moves, send fewer stops, robots or stations, or raise --max-request-mb",
            _ => "raise --max-request-mb",
        };
        let received = self.collect(std::mem::take(request.body_mut()), advice).await?;
        let encoding = request.headers().get("grpc-encoding").map_or(&b"identity"[..], |name| name.as_bytes());
        let (mut bytes, room) = match (received.0[0], encoding) {
            (0, _) => received,
            (1, b"gzip") => self.decompress(received, advice, |bytes| Box::new(GzDecoder::new(bytes))).await?,
            (1, b"deflate") => self.decompress(received, advice, |bytes| Box::new(ZlibDecoder::new(bytes))).await?,
            // tonic refuses the encoding, and tells the caller which it accepts. It gets no message, since none may
            // reach it uncounted.
            (1, other) if other != b"identity" => return Ok(received.1),
            _ => return Err(malformed("the request's flag for compression does not fit its grpc-encoding")),
        };
        prescan::check(method, &bytes[PREFIX_BYTES..], &self.limits)?;
        if method == "SolvePermutation"
            && let Some((rest, site)) = encoded_site::split(&bytes[PREFIX_BYTES..])
        {
            bytes = [&[0][..], &(rest.len() as u32).to_be_bytes(), &rest].concat();
            request.extensions_mut().insert(site);
        }
        *request.body_mut() = Body::new(Full::new(Bytes::from(bytes)));
        Ok(room)
    }

    async fn collect(&self, mut body: Body, advice: &str) -> Result<Received, Status> {
        let (mut bytes, mut expected, mut room) = (Vec::new(), None, None);
        while let Some(data) = next_data(&mut body).await? {
            bytes.extend_from_slice(&data);
            if let (None, Some(&[_, length @ ..])) = (expected, bytes.first_chunk::<PREFIX_BYTES>()) {
                let length = u32::from_be_bytes(length);
                if length as usize > self.limits.request_bytes {
                    return Err(self.too_large(&format!("{length} bytes"), advice));
                }
                room = Some(self.take_room(length >> 20)?);
                expected = Some(PREFIX_BYTES + length as usize);
            }
            if expected.is_some_and(|expected| bytes.len() > expected) {
                break;
            }
        }
        let room = room.filter(|_| expected == Some(bytes.len()));
        Ok((bytes, room.ok_or_else(|| malformed("the request is not exactly one gRPC message"))?))
    }

    /// No compressed message tells its true size, so this takes room for each mebibyte as it comes out.
    async fn decompress(
        &self,
        compressed: Received,
        advice: &'static str,
        decoder: fn(&[u8]) -> Box<dyn Read + '_>,
    ) -> Result<Received, Status> {
        let intake = self.clone();
        let work = move || {
            let (compressed, _its_room) = compressed;
            let mut decoder = decoder(&compressed[PREFIX_BYTES..]);
            let (mut bytes, mut room) = (vec![0; PREFIX_BYTES], intake.take_room(0)?);
            loop {
                let count = (&mut decoder).take(MEBIBYTE).read_to_end(&mut bytes);
                let count =
                    count.map_err(|error| malformed(&format!("the request cannot be decompressed: {error}")))?;
                let length = bytes.len() - PREFIX_BYTES;
                if length > intake.limits.request_bytes {
                    return Err(intake.too_large(&format!("at least {length} bytes once decompressed"), advice));
                }
                if (count as u64) < MEBIBYTE {
                    bytes[1..PREFIX_BYTES].copy_from_slice(&(length as u32).to_be_bytes());
                    return Ok((bytes, room));
                }
                room.merge(intake.take_room(1)?);
            }
        };
        tokio::task::spawn_blocking(work).await.map_err(status::of_panic)?
    }

    fn take_room(&self, mebibytes: u32) -> Result<OwnedSemaphorePermit, Status> {
        self.room.clone().try_acquire_many_owned(mebibytes).map_err(|_| {
            let message = "this replica is busy with other large requests; try again";
            status::error(Reason::TooManyLargeRequests, message)
        })
    }

    fn too_large(&self, size: &str, advice: &str) -> Status {
        let limit = self.limits.request_bytes;
        let message = format!("the request has {size}, and the limit is {limit}; {advice}");
        status::error(Reason::RequestTooLarge, message)
    }
}

/// tonic answers INTERNAL to a message that it cannot decode, such as one whose text is not UTF-8. That fault is the
/// caller's.
pub fn check_decoded(response: &Response<Body>) -> Result<(), Status> {
    let answer = Status::from_header_map(response.headers()).filter(|answer| answer.code() == Code::Internal);
    match answer.as_ref().and_then(|answer| answer.message().strip_prefix("failed to decode Protobuf message: ")) {
        Some(cause) => Err(malformed(&format!("the request cannot be decoded: {cause}"))),
        None => Ok(()),
    }
}

fn malformed(message: &str) -> Status {
    status::error(Reason::RequestMalformed, message)
}

async fn next_data(body: &mut Body) -> Result<Option<Bytes>, Status> {
    let stalled = |_| status::error(Reason::RequestStalled, "the rest of the request did not come");
    let frame = tokio::time::timeout(STALL_TIMEOUT, body.frame()).await.map_err(stalled)?.transpose()?;
    Ok(frame.and_then(|frame| frame.into_data().ok()))
}
