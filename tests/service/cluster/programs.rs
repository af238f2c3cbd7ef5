//! PostgreSQL, PgBouncer and HAProxy as child processes.

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::{env, fs};

use sqlx::{Connection, PgConnection};
use tempfile::TempDir;

use crate::common::{eventually, signal};

pub const PASSWORD: &str = "s3cret-of-the-fleet";

pub struct Postgres {
    pub url: String,
    child: Option<Child>,
    pub port: u16,
    folder: TempDir,
}

impl Postgres {
    pub async fn new() -> Self {
        let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
        // It refuses to run as root.
        if folder.path().metadata().unwrap().uid() == 0 {
            let id = String::from_utf8(Command::new("id").args(["-u", "postgres"]).output().unwrap().stdout).unwrap();
            chown(folder.path(), Some(id.trim().parse().expect("there is a user postgres")), None).unwrap();
        }
        fs::write(folder.path().join("password"), PASSWORD).unwrap();
        let url = format!("postgres://fleet:{PASSWORD}@127.0.0.1:{port}/postgres");
        let mut postgres = Self { url, child: None, port, folder };
        let flags = ["-D", "data", "-U", "fleet", "--pwfile=password", "--auth=md5", "--no-sync", "--no-locale"];
        let made = postgres.command("initdb").args(flags).output().unwrap();
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        postgres.start().await;
        postgres
    }

    pub async fn start(&mut self) {
        let mut command = self.command("postgres");
        command.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port.to_string()]);
        self.child = Some(command.stderr(Stdio::null()).spawn().unwrap());
        let plain = format!("{}?sslmode=disable", self.url);
        eventually("PostgreSQL answers", async || PgConnection::connect(&plain).await.ok()).await;
    }

    /// Without a checkpoint, so that the next start must recover as from a crash.
    pub fn stop(&mut self) {
        if let Some(mut child) = self.child.take() {
            signal(child.id(), "QUIT");
            child.wait().unwrap();
        }
    }

    /// Restarts it with a certificate and its key.
    pub async fn serve_tls(&mut self, (certificate, key): (String, String)) {
        self.stop();
        self.write("server.crt", &certificate);
        self.write("server.key", &key);
        self.write("postgresql.auto.conf", "ssl = on");
        self.start().await;
    }

    /// Restarts one that serves TLS. A session over TLS then needs a certificate from one of these authorities.
    pub async fn ask_for_certificates(&mut self, authorities: &str) {
        self.stop();
        self.write("clients.crt", authorities);
        self.write("postgresql.auto.conf", "ssl = on\nssl_ca_file = 'clients.crt'");
        self.write("pg_hba.conf", "hostssl all all 127.0.0.1/32 cert\nhostnossl all all 127.0.0.1/32 md5");
        self.start().await;
    }

    /// Makes a standby that never hears of a later change.
    pub fn copy_to_standby(&self) {
        let flags = ["-D", "standby", "--checkpoint=fast", "--no-sync", "-d", &self.url];
        let made = self.command("pg_basebackup").args(flags).output().unwrap();
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    }

    /// The standby takes this server's port.
    pub async fn swap_with_standby(&mut self) {
        self.stop();
        for (from, to) in [("data", "primary"), ("standby", "data")] {
            fs::rename(self.folder.path().join(from), self.folder.path().join(to)).unwrap();
        }
        self.write("standby.signal", "");
        self.start().await;
    }

    /// The URL of the same database, behind another port.
    pub fn url_at(&self, port: u16) -> String {
        self.url.replace(&format!(":{}/", self.port), &format!(":{port}/"))
    }

    pub async fn connect(&self) -> PgConnection {
        PgConnection::connect(&self.url).await.unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        let file = self.folder.path().join("data").join(name);
        fs::write(&file, text).unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
        chown(&file, Some(self.folder.path().metadata().unwrap().uid()), None).unwrap();
    }

    fn command(&self, name: &str) -> Command {
        let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
        let mut command = Command::new(program(name, versions.map(|version| version.path().join("bin"))));
        command.current_dir(self.folder.path()).uid(self.folder.path().metadata().unwrap().uid());
        command
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.stop();
    }
}

pub struct PgBouncer {
    pub url: String,
    child: Child,
}

impl PgBouncer {
    /// Every setting but the mode, the addresses and the login is the stock one.
    pub async fn new(postgres: &Postgres, mode: &str) -> Self {
        let (port, file) = (free_port(), format!("{mode}.ini"));
        let config = format!(
            "[databases]\npostgres = host=127.0.0.1 port={}\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_file = users\npool_mode = {mode}\n",
            postgres.port
        );
        fs::write(postgres.folder.path().join(&file), config).unwrap();
        fs::write(postgres.folder.path().join("users"), format!("\"fleet\" \"{PASSWORD}\"\n")).unwrap();
        let child = postgres.command("pgbouncer").arg(file).stderr(Stdio::null()).spawn().unwrap();
        let pooler = Self { url: postgres.url_at(port), child };
        eventually("PgBouncer listens", async || TcpStream::connect(("127.0.0.1", port)).ok()).await;
        pooler
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

pub struct HaProxy {
    pub address: String,
    child: Child,
    _folder: TempDir,
}

impl HaProxy {
    /// Each replica is given by its port for gRPC and its port for probes.
    pub async fn new(replicas: &[[u16; 2]]) -> Self {
        let (folder, address) = (tempfile::tempdir().unwrap(), format!("127.0.0.1:{}", free_port()));
        let mut config = format!(
            "global\n maxconn 200\n\
             defaults\n mode http\n timeout connect 2s\n timeout client 2m\n timeout server 2m\n timeout check 5s\n\
             listen triloop\n bind {address} proto h2\n balance roundrobin\n option redispatch\n \
             option httpchk GET /readyz\n"
        );
        for [port, probes] in replicas {
            let check = format!("check port {probes} check-proto h1 inter 200ms rise 1 fall 1");
            config += &format!(" server r{port} 127.0.0.1:{port} proto h2 {check}\n");
        }
        let file = folder.path().join("haproxy.cfg");
        fs::write(&file, config).unwrap();
        let child = Command::new(program("haproxy", [])).args(["-q", "-db", "-f"]).arg(file).spawn();
        let proxy = Self { address, child: child.unwrap(), _folder: folder };
        eventually("HAProxy listens", async || TcpStream::connect(&proxy.address).ok()).await;
        proxy
    }
}

impl Drop for HaProxy {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

/// It lies below the ports that the system hands out, so it stays free while its program restarts.
pub fn free_port() -> u16 {
    static TRIED: AtomicU32 = AtomicU32::new(0);
    let next = || (20_000 + (std::process::id() % 100 * 100 + TRIED.fetch_add(1, Ordering::Relaxed)) % 10_000) as u16;
    std::iter::repeat_with(next).take(1000).find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

/// From the search path, or else from where Debian puts it.
fn program(name: &str, debian: impl IntoIterator<Item = PathBuf>) -> PathBuf {
    let path = env::var_os("PATH").unwrap_or_default();
    let found = env::split_paths(&path)
        .chain(debian)
        .chain(["/usr/sbin".into()])
        .map(|folder| folder.join(name))
        .find(|file| Path::exists(file));
    found.unwrap_or_else(|| panic!("{name} is not installed"))
}
