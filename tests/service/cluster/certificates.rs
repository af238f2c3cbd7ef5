//! Certificates as `openssl` makes them by PostgreSQL's manual, and those that are renewed under a running replica.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use super::failover::embeds_in_the_end;
use super::programs::Postgres;
use super::settings::{assert_stops, assert_works};
use crate::common::{Service, eventually};

const NEW_KEY: &str = "-nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1";
const NAMED: &str = "subjectAltName=DNS:localhost";

/// A folder of files `NAME.crt` and `NAME.key`.
struct Certificates(TempDir);

impl Certificates {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn self_signed(&self, name: &str, subject: &str, flags: &str) {
        self.openssl(&format!("req -x509 {NEW_KEY} -subj /CN={subject} -keyout {name}.key -out {name}.crt {flags}"));
    }

    /// With no extensions, OpenSSL before 3.2 writes X.509 version 1.
    fn sign(&self, name: &str, subject: &str, authority: &str, extensions: &str) {
        fs::write(self.path("extensions"), extensions).unwrap();
        self.openssl(&format!("req -new {NEW_KEY} -subj /CN={subject} -keyout {name}.key -out request"));
        let signer = format!("-CA {authority}.crt -CAkey {authority}.key -CAcreateserial");
        let file = if extensions.is_empty() { "" } else { "-extfile extensions" };
        self.openssl(&format!("x509 -req -in request {signer} {file} -out {name}.crt"));
    }

    fn is_version_1(&self, name: &str) -> bool {
        self.openssl(&format!("x509 -noout -text -in {name}.crt")).contains("Version: 1")
    }

    fn pair(&self, name: &str) -> (String, String) {
        ["crt", "key"].map(|kind| fs::read_to_string(self.path(&format!("{name}.{kind}"))).unwrap()).into()
    }

    fn path(&self, file: &str) -> String {
        self.0.path().join(file).display().to_string()
    }

    fn openssl(&self, arguments: &str) -> String {
        let output = Command::new("openssl").args(arguments.split_whitespace()).current_dir(&self.0).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL and OpenSSL"]
async fn a_certificate_that_only_libpq_takes_is_refused_with_a_remedy_that_works() {
    let (mut postgres, files) = (Postgres::new().await, Certificates::new());
    let url = postgres.url.replace("127.0.0.1", "localhost");
    let trusting = |root: &str, mode: &str| format!("{url}?sslmode={mode}&sslrootcert={}", files.path(root));
    let works = async |url: &str| assert_works(Service::start(&["--database-url", url])).await;

    files.self_signed("own", "localhost", "");
    postgres.serve_tls(files.pair("own")).await;
    works(&url).await;
    assert_stops(&trusting("own.crt", "verify-ca"), &[], "basicConstraints=critical,CA:FALSE");
    files.self_signed("own", "localhost", &format!("-addext basicConstraints=critical,CA:FALSE -addext {NAMED}"));
    postgres.serve_tls(files.pair("own")).await;
    works(&trusting("own.crt", "verify-full")).await;

    files.self_signed("root", "root", "");
    files.sign("server", "localhost", "root", "");
    postgres.serve_tls(files.pair("server")).await;
    let cause =
        if files.is_version_1("server") { "the server's certificate is of X.509 version 1" } else { "common name" };
    assert_stops(&trusting("root.crt", "verify-full"), &[], cause);
    files.sign("server", "localhost", "root", "extendedKeyUsage=serverAuth");
    postgres.serve_tls(files.pair("server")).await;
    assert_stops(&trusting("root.crt", "verify-full"), &[], "its common name does not count");
    works(&trusting("root.crt", "verify-ca")).await;
    files.sign("server", "localhost", "root", NAMED);
    postgres.serve_tls(files.pair("server")).await;
    works(&trusting("root.crt", "verify-full")).await;

    files.sign("client", "fleet", "root", "");
    if files.is_version_1("client") {
        let url = format!("{url}?sslcert={}&sslkey={}", files.path("client.crt"), files.path("client.key"));
        assert_stops(&url, &[], "sslcert is of X.509 version 1");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL and OpenSSL"]
async fn a_renewed_client_certificate_is_taken_up() {
    let (mut postgres, files) = (Postgres::new().await, Certificates::new());
    files.self_signed("server", "localhost", "");
    postgres.serve_tls(files.pair("server")).await;
    for authority in ["old", "new"] {
        files.self_signed(authority, authority, "");
    }
    files.sign("client", "fleet", "old", "extendedKeyUsage=clientAuth");
    files.sign("renewed", "fleet", "new", "extendedKeyUsage=clientAuth");
    let (old, new) = (files.pair("old").0, files.pair("new").0);
    postgres.ask_for_certificates(&format!("{old}{new}")).await;
    let url = format!("{}?sslcert={}&sslkey={}", postgres.url, files.path("client.crt"), files.path("client.key"));
    let service = Service::start(&["--database-url", &url]);
    let client = service.client().await;

    // Halfway, the certificate and the key do not belong together.
    for (kind, words, width) in [("crt", "sslkey is not the key of sslcert", 6.0), ("key", "took up", 7.0)] {
        fs::rename(files.path(&format!("renewed.{kind}")), files.path(&format!("client.{kind}"))).unwrap();
        eventually(words, async || service.log().contains(words).then_some(())).await;
        embeds_in_the_end(&client, width).await;
    }
    postgres.ask_for_certificates(&new).await;
    embeds_in_the_end(&client, 8.0).await;
}
