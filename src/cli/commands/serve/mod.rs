//! `triloop serve`: the service as a process, with its log and its signals.

mod flags;
mod logging;

use anyhow::{Context, Result};
pub use flags::ServeArgs;
use tokio::net::TcpListener;

use crate::service::Server;

pub async fn run(args: ServeArgs) -> Result<()> {
    logging::install(args.log_format, args.log_level);
    let shutdown = stop_signal()?;
    let listener =
        TcpListener::bind(&args.listen).await.with_context(|| format!("cannot listen on {}", args.listen))?;
    let config = args.into_config();
    if !listener.local_addr()?.ip().is_loopback() {
        match (&config.security.tls, &config.security.token_file) {
            (tls, None) if tls.as_ref().is_none_or(|tls| tls.client_ca.is_none()) => {
                tracing::warn!("whoever reaches this address may call; see --token-file and --tls-client-ca");
            }
            (None, Some(_)) => tracing::warn!("tokens travel unencrypted unless a proxy adds TLS; see --tls-cert"),
            _ => {}
        }
    }
    if !config.switched_off.is_empty() {
        let mechanisms = &config.switched_off;
        tracing::warn!(?mechanisms, "parts of the planner are switched off, so plans differ from other replicas'");
    }
    Server::open(config).await?.run(listener, shutdown).await
}

/// Ends at SIGTERM or SIGINT. After that a second SIGINT ends the process at once, which loses no job or graph.
#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    const INTERRUPTED: i32 = 130;

    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tokio::spawn(async move { interrupt.recv().await.map(|()| std::process::exit(INTERRUPTED)) });
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
