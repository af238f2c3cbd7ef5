//! Tokens, TLS and mutual TLS.

use std::fs;
use std::path::Path;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};
use tonic::{Code, Request, Status};
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::{HealthCheckRequest, health_check_response::ServingStatus};

use crate::common::{Client, Service, connect, eventually, proto};
use crate::operations::reflected_services;
use crate::support::{assert_refused, refusal_to_start};

async fn call(channel: &Channel, authorization: Option<&str>) -> Result<(), Status> {
    let mut request = Request::new(proto::ListGraphsRequest::default());
    if let Some(value) = authorization {
        request.metadata_mut().insert("authorization", value.parse().unwrap());
    }
    Client::new(channel.clone()).list_graphs(request).await.map(drop)
}

async fn assert_healthy(channel: &Channel) {
    let reply = HealthClient::new(channel.clone()).check(HealthCheckRequest::default()).await.unwrap();
    assert_eq!(reply.into_inner().status(), ServingStatus::Serving);
}

fn write(folder: &Path, name: &str, text: &str) -> String {
    fs::write(folder.join(name), text).unwrap();
    folder.join(name).to_str().unwrap().to_owned()
}

pub struct Authority(pub CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(rcgen::DnType::CommonName, "test authority");
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    /// A certificate and its key.
    pub fn issue(&self) -> (String, String) {
        let key = KeyPair::generate().unwrap();
        let certificate = CertificateParams::new(["localhost".to_owned()]).unwrap().signed_by(&key, &self.0).unwrap();
        (certificate.pem(), key.serialize_pem())
    }

    fn channel(&self, service: &Service, identity: Option<(String, String)>) -> Channel {
        let mut tls =
            ClientTlsConfig::new().ca_certificate(Certificate::from_pem(self.0.pem())).domain_name("localhost");
        if let Some((certificate, key)) = identity {
            tls = tls.identity(Identity::from_pem(certificate, key));
        }
        Endpoint::from_shared(format!("https://{}", service.address())).unwrap().tls_config(tls).unwrap().connect_lazy()
    }
}

#[tokio::test]
async fn tokens_guard_all_but_health_can_be_rotated_and_are_never_logged() {
    let folder = tempfile::tempdir().unwrap();
    let file = write(folder.path(), "tokens", "\u{feff}s3cret-one\r\n# the night shift\r\n\r\n  s3cret-two  ");
    let service = Service::start(&["--token-file", &file, "--log-level", "debug"]);
    let channel = connect(service.address()).await;
    assert_healthy(&channel).await;
    assert_refused(reflected_services(&channel).await, Code::Unauthenticated, "TOKEN_MISSING", &[]);
    for header in [None, Some("s3cret-one"), Some("Basic s3cret-one"), Some("Bearer ")] {
        assert_refused(call(&channel, header).await, Code::Unauthenticated, "TOKEN_MISSING", &["Bearer"]);
    }
    for header in ["Bearer s3cret-on", "Bearer s3cret-one1", "Bearer # the night shift"] {
        assert_refused(call(&channel, Some(header)).await, Code::Unauthenticated, "TOKEN_INVALID", &[]);
    }
    call(&channel, Some("Bearer s3cret-one")).await.unwrap();
    call(&channel, Some("bearer s3cret-two")).await.unwrap();

    write(folder.path(), "tokens", "s3cret-three\n");
    eventually("the new token works", async || call(&channel, Some("Bearer s3cret-three")).await.ok()).await;
    assert_refused(call(&channel, Some("Bearer s3cret-one")).await, Code::Unauthenticated, "TOKEN_INVALID", &[]);
    assert!(service.log().contains("UNAUTHENTICATED") && !service.log().contains("s3cret"));
}

#[tokio::test]
async fn tls_shuts_out_plain_text_and_mutual_tls_shuts_out_strangers() {
    let (folder, ours, theirs) = (tempfile::tempdir().unwrap(), Authority::new(), Authority::new());
    let (certificate, key) = ours.issue();
    let [certificate, key, ca] =
        [("cert", certificate), ("key", key), ("ca", ours.0.pem())].map(|(name, pem)| write(folder.path(), name, &pem));
    let tls = ["--tls-cert", &certificate, "--tls-key", &key];
    let mut service = Service::start(&tls);
    call(&ours.channel(&service, None), None).await.unwrap();
    let plain = Endpoint::from_shared(format!("http://{}", service.address())).unwrap().connect_lazy();
    assert!(call(&plain, None).await.is_err());

    service.restart(&[&tls[..], &["--tls-client-ca", &ca]].concat());
    call(&ours.channel(&service, Some(ours.issue())), None).await.unwrap();
    assert!(call(&ours.channel(&service, Some(theirs.issue())), None).await.is_err());
    let probe = ours.channel(&service, None);
    assert_refused(call(&probe, None).await, Code::Unauthenticated, "CERTIFICATE_MISSING", &[]);
    assert_healthy(&probe).await;
}

#[test]
fn guards_that_cannot_work_stop_the_start_without_telling_secrets() {
    let folder = tempfile::tempdir().unwrap();
    let (empty, spaced) =
        (write(folder.path(), "empty", "# none yet\n"), write(folder.path(), "spaced", "Bearer s3cret"));
    let (certificate, key) = Authority::new().issue();
    let (certificate, key) = (write(folder.path(), "cert", &certificate), write(folder.path(), "key", &key));
    let data = folder.path().join("data");
    let cases: [(&[&str], _); 7] = [
        (&["--token-file", &empty], "holds no token"),
        (&["--token-file", &spaced], "line 1"),
        (&["--token-file", "absent"], "cannot read absent"),
        (&["--tls-client-ca", &certificate], "--tls-cert"),
        (&["--tls-cert", &certificate, "--tls-key", &spaced], "TLS files"),
        (&["--tls-cert", &certificate, "--tls-key", &key, "--tls-client-ca", &empty], "TLS files"),
        (&["--database-url", "postgres://fleet:s3cret@127.0.0.1:port/fleet"], "URL"),
    ];
    for (flags, words) in cases {
        let said = refusal_to_start(&[&["--data-dir", data.to_str().unwrap()], flags].concat());
        assert!(said.contains(words) && !said.contains("s3cret"), "{flags:?}: {said}");
    }
}
