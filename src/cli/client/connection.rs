//! Reaches a service: the one at `--server`, or one that runs in this process for as long as the command.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};
use uuid::Uuid;

use super::{Bearer, Client};
use crate::cli::console::Console;
use crate::cli::failure::{Exit, bad_input, root_cause};
use crate::cli::input::{self, fault_in, positive};
use crate::service::{Config, Security, Server};
use crate::workspace::decode_text;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[command(next_help_heading = "Reaching the service")]
pub struct Connection {
    /// A running service, as HOST:PORT or https://HOST:PORT. Without it, one runs in this process [env: TRILOOP_SERVER]
    #[arg(long, global = true, value_name = "ADDRESS", conflicts_with = "data_dir")]
    server: Option<String>,
    /// Where the service in this process keeps graphs [env: TRILOOP_DATA_DIR] [default: ~/.cache/triloop]
    #[arg(long, global = true, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Use TLS, and trust the certificates in this PEM file instead of the system's
    #[arg(long, global = true, value_name = "FILE", env = "TRILOOP_TLS_CA")]
    tls_ca: Option<PathBuf>,
    /// Use TLS, and expect this name in the server's certificate
    #[arg(long, global = true, value_name = "NAME", env = "TRILOOP_TLS_SERVER_NAME")]
    tls_server_name: Option<String>,
    /// For mutual TLS: this client's certificate, as PEM
    #[arg(long, global = true, value_name = "FILE", env = "TRILOOP_CLIENT_CERT", requires = "client_key")]
    client_cert: Option<PathBuf>,
    /// For mutual TLS: this client's private key, as PEM
    #[arg(long, global = true, value_name = "FILE", env = "TRILOOP_CLIENT_KEY", requires = "client_cert")]
    client_key: Option<PathBuf>,
    /// Send the first token in this file as a bearer token
    #[arg(long, global = true, value_name = "FILE", env = "TRILOOP_TOKEN_FILE")]
    token_file: Option<PathBuf>,
    /// Give up after this long [default: never]
    #[arg(long, global = true, value_name = "SECONDS", env = "TRILOOP_TIMEOUT", value_parser = positive)]
    timeout: Option<f64>,
}

impl Connection {
    /// Connects, and does the work unless Ctrl-C or the timeout comes first.
    pub async fn with<T>(&self, console: Console, work: impl AsyncFnOnce(&mut Client) -> Result<T>) -> Result<T> {
        let outcome = match self.remote_address() {
            Some(address) => self.with_remote(&address, console, work).await,
            None => self.with_local(console, work).await,
        };
        // Ctrl-C no longer ends the process by itself once it has been listened for.
        tokio::spawn(async {
            interruption().await;
            std::process::exit(Exit::Interrupted as i32)
        });
        outcome
    }

    /// Either flag wins over the other's environment variable.
    pub fn remote_address(&self) -> Option<String> {
        let inherited =
            || env::var("TRILOOP_SERVER").ok().filter(|address| !address.is_empty() && self.data_dir.is_none());
        self.server.clone().or_else(inherited)
    }

    async fn with_remote<T>(
        &self,
        address: &str,
        console: Console,
        work: impl AsyncFnOnce(&mut Client) -> Result<T>,
    ) -> Result<T> {
        let (endpoint, bearer) = (self.endpoint(address)?, self.token_file.as_deref().map(read_token).transpose()?);
        let is_loopback = matches!(endpoint.uri().host(), Some("localhost" | "127.0.0.1" | "[::1]"));
        if bearer.is_some() && endpoint.uri().scheme_str() == Some("http") && !is_loopback {
            console.warn("the token travels unencrypted; use https:// or --tls-ca");
        }
        let mut client = Client::new(self.bounded(connect(endpoint, address)).await?, bearer, console);
        let outcome = self.bounded(work(&mut client)).await;
        if let Some(job) = client.awaited_job() {
            console.warn(&format!("job {job} may still be running; `triloop jobs cancel {job}` stops it"));
        }
        outcome
    }

    async fn with_local<T>(&self, console: Console, work: impl AsyncFnOnce(&mut Client) -> Result<T>) -> Result<T> {
        // Other users of the computer can reach loopback, so the service takes a token that only this user can read.
        let token_file = tempfile::NamedTempFile::new().context("cannot make a temporary file; check TMPDIR")?;
        let token = format!("{}{}", Uuid::now_v7(), Uuid::now_v7());
        fs::write(&token_file, &token)?;
        let (server, _scratch) = self.open_local(token_file.path(), console).await?;
        let listener = TcpListener::bind("127.0.0.1:0").await.context("cannot listen on loopback")?;
        let address = listener.local_addr()?.to_string();
        let (stop, stopped) = oneshot::channel::<()>();
        let running = tokio::spawn(server.run(listener, async { stopped.await.unwrap_or_default() }));

        let channel = connect(Endpoint::from_shared(format!("http://{address}"))?, &address).await?;
        let mut client = Client::new(channel, Bearer::new(&token), console);
        let outcome = self.bounded(work(&mut client)).await;
        // Otherwise the job would end with this process, and leave no record.
        client.cancel_awaited_job().await;
        drop((client, stop));
        let stopping = running.await?;
        outcome.and_then(|value| stopping.map(|()| value))
    }

    /// Only one process can hold a data directory. The default one is a cache, so a command can do without it.
    async fn open_local(&self, token_file: &Path, console: Console) -> Result<(Server, Option<tempfile::TempDir>)> {
        let open = async |folder: &Path| {
            let security = Security { token_file: Some(token_file.to_owned()), ..Security::default() };
            let mut config = Config { security, ..Config::new(folder.to_owned()) };
            config.store.is_transient = true;
            // There is no other replica to move to, and a long simulation would only see its connection cut.
            config.timing.connection_age = Duration::ZERO;
            let server = Server::open(config).await?;
            if server.found_damage() {
                let store = folder.join("store");
                console.warn(&format!("{} is damaged; whole graphs were kept, the rest set aside", store.display()));
            }
            anyhow::Ok(server)
        };
        if let Some(folder) = self.data_dir.clone().or_else(|| folder_in("TRILOOP_DATA_DIR")) {
            let context = || format!("cannot use {}", folder.display());
            return Ok((open(&folder).await.with_context(context)?, None));
        }
        let home = || folder_in("HOME").map(|home| home.join(".cache")).or_else(|| folder_in("LOCALAPPDATA"));
        if let Some(cache) = folder_in("XDG_CACHE_HOME").or_else(home) {
            match open(&cache.join("triloop")).await {
                Ok(server) => return Ok((server, None)),
                Err(error) => console.warn(&format!("{error:#}; this command runs without stored graphs")),
            }
        }
        let scratch = tempfile::tempdir().context("cannot make a temporary folder; give --data-dir")?;
        Ok((open(scratch.path()).await?, Some(scratch)))
    }

    async fn bounded<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let limit = self.timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).unwrap_or(Duration::MAX);
        let late = |_| Exit::Unavailable.because(format!("gave up after the --timeout of {limit:?}"));
        tokio::select! {
            outcome = tokio::time::timeout(limit, work) => outcome.map_err(late)?,
            () = interruption() => Err(Exit::Interrupted.because("interrupted")),
        }
    }

    fn endpoint(&self, address: &str) -> Result<Endpoint> {
        let asks_for_tls = self.tls_ca.is_some() || self.tls_server_name.is_some() || self.client_cert.is_some();
        let malformed = || bad_input(format!("--server {address}: give HOST:PORT, or https://HOST:PORT for TLS"));
        let (uses_tls, authority) = match address.trim().split_once("://") {
            None => (asks_for_tls, address.trim()),
            Some(("https", authority)) => (true, authority),
            Some(("http", authority)) if !asks_for_tls => (false, authority),
            Some(_) => return Err(malformed()),
        };
        let url = format!("{}://{authority}", if uses_tls { "https" } else { "http" });
        // Pings find a server that has vanished in the middle of a long stream.
        let endpoint = Endpoint::from_shared(url).map_err(|_| malformed())?.connect_timeout(CONNECT_TIMEOUT);
        let endpoint = endpoint.http2_keep_alive_interval(Duration::from_secs(30));
        if !uses_tls {
            return Ok(endpoint);
        }
        let unusable = |error| bad_input(format!("the TLS options cannot be used: {}", root_cause(&error)));
        endpoint.tls_config(self.tls()?).map_err(unusable)
    }

    fn tls(&self) -> Result<ClientTlsConfig> {
        let trusted = self.tls_ca.clone().or_else(|| openssl_probe::probe().cert_file);
        let trusted =
            trusted.ok_or_else(|| bad_input("this system has no file of trusted certificates; give --tls-ca"))?;
        let mut tls = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(read_pem(&trusted)?));
        if let Some(name) = &self.tls_server_name {
            tls = tls.domain_name(name);
        }
        if let (Some(certificate), Some(key)) = (&self.client_cert, &self.client_key) {
            tls = tls.identity(Identity::from_pem(read_pem(certificate)?, read_pem(key)?));
        }
        Ok(tls.timeout(CONNECT_TIMEOUT))
    }
}

async fn connect(endpoint: Endpoint, address: &str) -> Result<Channel> {
    endpoint
        .connect()
        .await
        .map_err(|error| Exit::Unavailable.because(format!("cannot reach {address}: {}", root_cause(&error))))
}

async fn interruption() {
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending().await
    }
}

fn folder_in(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn read_text(path: &Path) -> Result<String> {
    decode_text(&input::read(path)?).map(Into::into).map_err(|error| fault_in(path, error))
}

fn read_pem(path: &Path) -> Result<String> {
    Some(read_text(path)?).filter(|text| text.contains("-----BEGIN")).ok_or_else(|| fault_in(path, "it is not PEM"))
}

fn read_token(path: &Path) -> Result<Bearer> {
    let text = read_text(path)?;
    let token = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    let token = token.ok_or_else(|| fault_in(path, "it holds no token"))?;
    Bearer::new(token).ok_or_else(|| fault_in(path, "its token has characters that a header cannot carry"))
}
