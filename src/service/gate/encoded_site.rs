//! A request's site, kept as it came. Most calls repeat a known one, and hashing it is far quicker than decoding it.

use bytes::Bytes;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};

/// The number of `SolvePermutationRequest.site`.
pub const SITE: u32 = 21;

/// A `Site` message. It is empty if the request has none.
#[derive(Clone, Default)]
pub struct EncodedSite(pub Bytes);

/// The request without its site, and the site. `None` if it has none, or is malformed.
pub fn split(mut request: &[u8]) -> Option<(Vec<u8>, EncodedSite)> {
    let (mut others, mut site, mut run) = (Vec::new(), Vec::new(), request);
    while !request.is_empty() {
        let before = &run[..run.len() - request.len()];
        match decode_key(&mut request).ok()? {
            (SITE, WireType::LengthDelimited) => {
                let length = usize::try_from(decode_varint(&mut request).ok()?).ok()?;
                // Several occurrences of a message are merged, as their bytes would be if joined.
                site.extend_from_slice(request.split_off(..length)?);
                others.extend_from_slice(before);
                run = request;
            }
            (number, wire_type) => skip_field(wire_type, number, &mut request, DecodeContext::default()).ok()?,
        }
    }
    (!site.is_empty()).then(|| ([&others, run].concat(), EncodedSite(site.into())))
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::service::proto::{Site, SolvePermutationRequest as Request, Station};

    #[test]
    fn the_two_parts_decode_to_what_the_whole_does() {
        let part = |name: &str, goal| {
            let stations = vec![Station { name: name.into(), ..Default::default() }];
            let site = Some(Site { stations, ..Default::default() });
            Request { permutation: vec![goal], site, ..Default::default() }.encode_to_vec()
        };
        let bytes =
            [part("a", 1), part("b", 2), Request { horizon: 5.0, ..Default::default() }.encode_to_vec()].concat();
        let (rest, site) = split(&bytes).unwrap();
        let (rest, site) = (Request::decode(&rest[..]).unwrap(), Site::decode(site.0).ok());
        assert_eq!(rest.site, None);
        assert_eq!(Request { site, ..rest }, Request::decode(&bytes[..]).unwrap());
    }
}
