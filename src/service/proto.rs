//! The messages, client and server that are generated from `proto/`.

tonic::include_proto!("triloop.v1");

/// The compiled proto files, for reflection.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
