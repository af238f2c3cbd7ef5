//! Reading the database's URL and libpq's variables. sqlx alone would ignore options that it does not know, and verify
//! less than libpq does.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fmt, fs};

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use crate::store::{Result, StoreError};

/// Where the database is. It may hold a password, so it never prints.
#[derive(Clone)]
pub struct DatabaseUrl(pub String);

/// What to connect with, as the certificates' files were at one moment. Two of one URL are equal if those are.
pub struct Target {
    pub options: PgConnectOptions,
    certificates: Vec<Vec<u8>>,
}

/// An option's name, libpq's variable for it, and the values that are honoured.
struct Setting(&'static str, Option<&'static str>, Values);

enum Values {
    Any,
    /// libpq takes a list of these, to try one server after another.
    Single,
    /// With none, the option is libpq's but cannot be honoured at all.
    OneOf(&'static [&'static str]),
}

const SSL_MODES: &[&str] = &["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
const SETTINGS: &[Setting] = &[
    Setting("host", Some("PGHOST"), Values::Single),
    Setting("hostaddr", Some("PGHOSTADDR"), Values::Single),
    Setting("port", Some("PGPORT"), Values::Single),
    Setting("dbname", None, Values::Any),
    Setting("user", None, Values::Any),
    Setting("password", None, Values::Any),
    Setting("application_name", None, Values::Any),
    Setting("options", None, Values::Any),
    Setting("statement-cache-capacity", None, Values::Any),
    Setting("sslmode", Some("PGSSLMODE"), Values::OneOf(SSL_MODES)),
    Setting("sslrootcert", Some("PGSSLROOTCERT"), Values::Any),
    Setting("sslcert", Some("PGSSLCERT"), Values::Any),
    Setting("sslkey", Some("PGSSLKEY"), Values::Any),
    // The service's own timeouts and pings do the work of these.
    Setting("connect_timeout", None, Values::Any),
    Setting("keepalives", None, Values::Any),
    Setting("keepalives_idle", None, Values::Any),
    Setting("keepalives_interval", None, Values::Any),
    Setting("keepalives_count", None, Values::Any),
    Setting("tcp_user_timeout", None, Values::Any),
    // These values ask for nothing that does not hold anyway.
    Setting("target_session_attrs", Some("PGTARGETSESSIONATTRS"), Values::OneOf(&["any", "read-write", "primary"])),
    Setting("channel_binding", Some("PGCHANNELBINDING"), Values::OneOf(&["disable", "prefer"])),
    Setting("gssencmode", Some("PGGSSENCMODE"), Values::OneOf(&["disable", "prefer"])),
    Setting("requiressl", Some("PGREQUIRESSL"), Values::OneOf(&["0"])),
    Setting("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION"), Values::OneOf(&["TLSv1.2"])),
    Setting("sslcrl", Some("PGSSLCRL"), Values::OneOf(&[])),
    Setting("sslcrldir", Some("PGSSLCRLDIR"), Values::OneOf(&[])),
    Setting("require_auth", Some("PGREQUIREAUTH"), Values::OneOf(&[])),
    Setting("requirepeer", Some("PGREQUIREPEER"), Values::OneOf(&[])),
    Setting("service", Some("PGSERVICE"), Values::OneOf(&[])),
];
/// sqlx's own spellings.
const ALIASES: [(&str, &str); 5] = [
    ("ssl-mode", "sslmode"),
    ("ssl-root-cert", "sslrootcert"),
    ("ssl-ca", "sslrootcert"),
    ("ssl-cert", "sslcert"),
    ("ssl-key", "sslkey"),
];
const PEM: &str = "-----BEGIN";

/// The options of the URL, and of the environment where the URL is silent.
type Given = HashMap<&'static str, String>;

impl DatabaseUrl {
    /// No error quotes the URL.
    pub(super) fn target(&self) -> Result<Target> {
        let url = self.parse()?;
        let given = given(&url)?;
        let options = PgConnectOptions::from_url(&url).map_err(|_| malformed())?;
        // Stock PgBouncer refuses a client that sets this, and no query here returns a float.
        let options = options.extra_float_digits(None).disable_statement_logging();
        if matches!(options.get_ssl_mode(), PgSslMode::Disable) {
            return Ok(Target { options, certificates: Vec::new() });
        }
        if given.contains_key("sslcert") != given.contains_key("sslkey") {
            return Err(refusal("sslcert and sslkey must be given together".into()));
        }
        let (mut options, mut certificates) = (options, Vec::new());
        if let (Some(certificate), Some(key)) = (given.get("sslcert"), given.get("sslkey")) {
            let (certificate, key) = (read_pem("sslcert", certificate)?, read_pem("sslkey", key)?);
            options = options.ssl_client_cert_from_pem(&certificate).ssl_client_key_from_pem(&key);
            certificates.extend([certificate, key]);
        }
        Ok(Target { options: verifying(options, &given, &mut certificates)?, certificates })
    }

    /// Makes a file of root certificates the only ones that are trusted. sqlx adds it to the system's, and those can be
    /// taken away only through the environment.
    ///
    /// # Safety
    ///
    /// The process must have no other thread.
    pub unsafe fn distrust_system_roots(&self) {
        // A URL that cannot be read stops the start later.
        let Ok(given) = self.parse().and_then(|url| given(&url)) else { return };
        if root_file(&given).is_some() {
            // SAFETY: no other thread reads the environment.
            unsafe {
                env::set_var("SSL_CERT_FILE", if cfg!(windows) { "NUL" } else { "/dev/null" });
                env::remove_var("SSL_CERT_DIR");
            }
        }
    }

    fn parse(&self) -> Result<Url> {
        // A `#` would hide the options after it.
        let is_whole = |url: &Url| matches!(url.scheme(), "postgres" | "postgresql") && url.fragment().is_none();
        Url::parse(&with_plain_authority(self.0.trim())?).ok().filter(is_whole).ok_or_else(malformed)
    }
}

impl PartialEq for Target {
    fn eq(&self, other: &Self) -> bool {
        self.certificates == other.certificates
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Target(..)")
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("DatabaseUrl(..)")
    }
}

/// libpq's URLs may name several hosts, or a user and a port but no host. No other URL may, so the first is refused
/// here, and the parts of the second become options.
fn with_plain_authority(url: &str) -> Result<String> {
    let (scheme, rest) = url.split_once("://").ok_or_else(malformed)?;
    let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (login, server) = authority.rsplit_once('@').unwrap_or(("", authority));
    if server.contains(',') {
        return Err(several_servers("its URL"));
    }
    let Some(port) = server.strip_prefix(':').or(server.is_empty().then_some("")) else { return Ok(url.into()) };
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    let parts = [("user", user), ("password", password), ("port", port)].into_iter().filter(|part| !part.1.is_empty());
    let option = |(name, value): (_, &str)| format!("{name}={}&", value.replace('&', "%26").replace('+', "%2B"));
    Ok(format!("{scheme}://{path}?{}{query}", parts.map(option).collect::<String>()))
}

fn given(url: &Url) -> Result<Given> {
    let mut given = Given::new();
    for (name, value) in url.query_pairs() {
        let name = ALIASES.iter().find(|(alias, _)| *alias == name).map_or(&*name, |(_, name)| name);
        let name = if name.starts_with("options[") && name.ends_with(']') { "options" } else { name };
        let Setting(name, ..) = SETTINGS.iter().find(|setting| setting.0 == name).ok_or_else(|| unknown(name))?;
        given.insert(name, value.into_owned());
    }
    for (name, value) in [("host", url.host_str().map(String::from)), ("port", url.port().map(|it| it.to_string()))] {
        if let Some(value) = value {
            given.entry(name).or_insert(value);
        }
    }
    for Setting(name, variable, values) in SETTINGS {
        let mut source = *name;
        if let (false, Some(variable)) = (given.contains_key(name), variable)
            && let Some(value) = env::var_os(variable).filter(|value| !value.is_empty())
        {
            given.insert(name, value.to_string_lossy().into_owned());
            source = variable;
        }
        match (given.get(name), values) {
            (Some(value), Values::Single) if value.contains(',') => return Err(several_servers(source)),
            (Some(_), Values::OneOf([])) => return Err(refusal(format!("{source} is not supported; leave it out"))),
            (Some(value), Values::OneOf(values)) if !values.iter().any(|it| it.eq_ignore_ascii_case(value)) => {
                return Err(refusal(format!("{source} must be one of: {}", values.join(", "))));
            }
            _ => {}
        }
    }
    Ok(given)
}

/// As in libpq, a file of root certificates is never ignored, and the system's vouch only for a host's name.
fn verifying(options: PgConnectOptions, given: &Given, certificates: &mut Vec<Vec<u8>>) -> Result<PgConnectOptions> {
    use PgSslMode::{Allow, Prefer, Require, VerifyCa, VerifyFull};
    let (mode, named) = (options.get_ssl_mode(), given.get("sslrootcert").map(String::as_str));
    if named == Some("system") {
        if given.contains_key("sslmode") && !matches!(mode, VerifyFull) {
            return Err(refusal("sslrootcert=system needs sslmode=verify-full".into()));
        }
        return Ok(options.ssl_mode(VerifyFull).ssl_root_cert_from_pem(Vec::new()));
    }
    let mut roots = |file: &str| read_pem("sslrootcert", file).inspect(|pem| certificates.push(pem.clone()));
    match (mode, root_file(given)) {
        (VerifyCa, None) => {
            Err(refusal("sslmode=verify-ca needs sslrootcert, since anyone can get a public certificate".into()))
        }
        (_, None) => Ok(options),
        // libpq's default file does not ask for TLS by itself.
        (Allow | Prefer, Some(_)) if named.is_none() => Ok(options),
        (Allow | Prefer | Require | VerifyCa, Some(file)) => {
            Ok(options.ssl_mode(VerifyCa).ssl_root_cert_from_pem(roots(&file)?))
        }
        (_, Some(file)) => Ok(options.ssl_root_cert_from_pem(roots(&file)?)),
    }
}

fn root_file(given: &Given) -> Option<String> {
    let default = || env::home_dir().map(|home| home.join(".postgresql/root.crt")).filter(|file| Path::exists(file));
    let text = |file: PathBuf| file.to_string_lossy().into_owned();
    given.get("sslrootcert").cloned().or_else(|| default().map(text)).filter(|file| file != "system")
}

/// sqlx lets a variable hold the PEM itself in place of a file's name.
fn read_pem(name: &str, file: &str) -> Result<Vec<u8>> {
    if file.contains(PEM) {
        return Ok(file.into());
    }
    let bytes = fs::read(file).map_err(|error| refusal(format!("{name}: cannot read {file:?}: {error}")))?;
    let text = String::from_utf8_lossy(&bytes);
    // From its first mark, which leaves out a byte order mark.
    let start = text.find(PEM).ok_or_else(|| refusal(format!("{name}: {file:?} is not PEM")))?;
    Ok(text[start..].into())
}

fn unknown(name: &str) -> StoreError {
    // Anything but a plain word may be a piece of a password whose `?` or `&` was not escaped.
    if name.len() > 32 || !name.bytes().all(|byte| byte.is_ascii_alphabetic() || b"_-".contains(&byte)) {
        return malformed();
    }
    let letters = |name: &str| name.to_lowercase().replace(['_', '-'], "");
    let meant = SETTINGS.iter().find(|setting| letters(setting.0) == letters(name));
    let advice = meant.map_or("leave it out".to_owned(), |setting| format!("write {}", setting.0));
    refusal(format!("its URL has the unknown option {name}; {advice}"))
}

fn several_servers(source: &str) -> StoreError {
    refusal(format!(
        "{source} names several servers, which is not supported; give one name that leads to the primary, such as a \
         proxy's"
    ))
}

fn malformed() -> StoreError {
    refusal("its URL is not postgres://USER:PASSWORD@HOST/NAME?OPTION=VALUE, with special characters escaped".into())
}

fn refusal(cause: String) -> StoreError {
    StoreError::Misconfigured(cause)
}
