//! Who may call: holders of a client certificate, of a bearer token, or of both.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use http::{Request, header};
use subtle::ConstantTimeEq;
use tokio::sync::watch;
use tonic::Status;
use tonic::transport::server::{TcpConnectInfo, TlsConnectInfo};

use crate::reason::Reason;
use crate::service::{Security, status};
use crate::workspace::decode_text;

/// How soon a change to the token file takes effect.
const RELOAD_PAUSE: Duration = Duration::from_secs(1);

pub struct Auth {
    needs_certificate: bool,
    /// Only hashes are kept, so that a comparison does not even tell a token's length.
    tokens: Option<watch::Receiver<Vec<blake3::Hash>>>,
}

impl Auth {
    pub fn new(security: &Security) -> Result<Self> {
        let needs_certificate = security.tls.as_ref().is_some_and(|tls| tls.client_ca.is_some());
        let Some(path) = &security.token_file else { return Ok(Self { needs_certificate, tokens: None }) };
        let tokens = read_tokens(path)?;
        ensure!(!tokens.is_empty(), "{} holds no token; give one a line", path.display());
        let (sender, tokens) = watch::channel(tokens);
        tokio::spawn(reload(path.clone(), sender));
        Ok(Self { needs_certificate, tokens: Some(tokens) })
    }

    pub fn check<B>(&self, request: &Request<B>) -> Result<(), Status> {
        let refuse = |reason, message| Err(status::error(reason, message));
        // The handshake has verified any certificate that was sent.
        let certificates = || request.extensions().get::<TlsConnectInfo<TcpConnectInfo>>()?.peer_certs();
        if self.needs_certificate && certificates().is_none_or(|chain| chain.is_empty()) {
            return refuse(Reason::CertificateMissing, "this service needs a client certificate");
        }
        let Some(tokens) = &self.tokens else { return Ok(()) };
        let is_known =
            |hash: blake3::Hash| tokens.borrow().iter().any(|known| known.as_bytes().ct_eq(hash.as_bytes()).into());
        match bearer_token(request).map(|token| blake3::hash(token.as_bytes())) {
            Some(hash) if is_known(hash) => Ok(()),
            Some(_) => refuse(Reason::TokenInvalid, "the bearer token is not one that this service accepts"),
            None => refuse(Reason::TokenMissing, "this service needs the header `authorization: Bearer TOKEN`"),
        }
    }
}

fn bearer_token<B>(request: &Request<B>) -> Option<&str> {
    let (scheme, token) = request.headers().get(header::AUTHORIZATION)?.to_str().ok()?.trim().split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// No error quotes the file.
fn read_tokens(path: &Path) -> Result<Vec<blake3::Hash>> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let text = decode_text(&bytes).ok().with_context(|| format!("{} is not text", path.display()))?;
    let mut tokens = Vec::new();
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if !line.is_empty() && !line.starts_with('#') {
            let is_token = line.bytes().all(|byte| byte.is_ascii_graphic());
            ensure!(is_token, "{}, line {number}: a token is printable ASCII, without spaces", path.display());
            tokens.push(blake3::hash(line.as_bytes()));
        }
    }
    Ok(tokens)
}

/// Runs for as long as its [`Auth`] lives. A file that is emptied shuts everyone out.
async fn reload(path: PathBuf, tokens: watch::Sender<Vec<blake3::Hash>>) {
    let mut was_readable = true;
    while tokio::time::timeout(RELOAD_PAUSE, tokens.closed()).await.is_err() {
        let path = path.clone();
        let Ok(read) = tokio::task::spawn_blocking(move || read_tokens(&path)).await else { return };
        match &read {
            Ok(new) if *new != *tokens.borrow() => {
                tokens.send_replace(new.clone());
                tracing::info!(count = new.len(), "the tokens have changed");
            }
            Err(error) if was_readable => tracing::warn!(error = format!("{error:#}"), "keeping the earlier tokens"),
            _ => {}
        }
        was_readable = read.is_ok();
    }
}
