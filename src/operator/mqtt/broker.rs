//! Where a broker is, and how to prove ourselves to it.

use std::fmt;

use native_tls::{Certificate, Identity, TlsConnector};
use rumqttc::v5::MqttOptions;
use rumqttc::{TlsConfiguration, Transport};
use url::Url;

use crate::error::{Error, Result};
use crate::operator::secret::{Environment, Secret, environment};

pub const USERNAME: &str = "SWOOP_MQTT_USERNAME";
pub const PASSWORD: &str = "SWOOP_MQTT_PASSWORD";
pub const CA_FILE: &str = "SWOOP_MQTT_CA_FILE";
const CERT_FILE: &str = "SWOOP_MQTT_CERT_FILE";
const KEY_FILE: &str = "SWOOP_MQTT_KEY_FILE";

/// Displays as a URL without credentials.
#[derive(Clone)]
pub struct Broker {
    host: String,
    port: u16,
    tls: Option<TlsConnector>,
    pub(super) login: Option<Login>,
}

#[derive(Clone)]
pub struct Login {
    pub username: String,
    pub password: Option<Secret>,
}

impl Broker {
    /// `mqtt://HOST[:PORT]` or `mqtts://HOST[:PORT]`, with credentials and certificates from the
    /// `SWOOP_MQTT_*` variables.
    pub fn from_url(url: &str) -> Result<Self> {
        Self::resolve(url, &environment)
    }

    /// Errors never quote `url`, in case it holds a password.
    pub(super) fn resolve(url: &str, environment: Environment) -> Result<Self> {
        if url.contains('@') {
            return Err(Error::input(format!(
                "the broker's URL must not hold credentials, which other users can read in the process list; \
                 set {USERNAME}, and {PASSWORD} or {PASSWORD}_FILE"
            )));
        }
        let malformed = |cause: &dyn fmt::Display| {
            Error::input(format!("the broker's URL must be mqtt://HOST[:PORT] or mqtts://HOST[:PORT]: {cause}"))
        };
        let whole = if url.contains("://") { url.to_owned() } else { format!("mqtt://{url}") };
        let url = Url::parse(&whole).map_err(|error| malformed(&error))?;
        let (tls, default_port) = match url.scheme() {
            "mqtt" | "tcp" => (None, 1883),
            "mqtts" | "ssl" => (Some(tls_connector(environment)?), 8883),
            other => return Err(malformed(&format_args!("`{other}` is not supported"))),
        };
        if !matches!(url.path(), "" | "/") || url.query().is_some() || url.fragment().is_some() {
            return Err(malformed(&"nothing may follow the port"));
        }
        let host = url.host_str().ok_or_else(|| malformed(&"the host is missing"))?.to_owned();
        Ok(Self { host, port: url.port().unwrap_or(default_port), tls, login: Login::read(environment)? })
    }

    pub(super) fn options(&self, client_id: &str) -> MqttOptions {
        let mut options = MqttOptions::new(client_id, &self.host, self.port);
        if let Some(connector) = &self.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::NativeConnector(connector.clone())));
        }
        if let Some(login) = &self.login {
            options.set_credentials(&login.username, login.password.as_ref().map_or("", Secret::expose));
        }
        options
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}://{}:{}", if self.tls.is_some() { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}

impl Login {
    fn read(environment: Environment) -> Result<Option<Self>> {
        match (environment(USERNAME), Secret::read(PASSWORD, environment)?) {
            (Some(username), password) => Ok(Some(Self { username, password })),
            (None, Some(_)) => Err(Error::input(format!("a broker password is set, but {USERNAME} is not"))),
            (None, None) => Ok(None),
        }
    }
}

fn tls_connector(environment: Environment) -> Result<TlsConnector> {
    let read = |name: &str| {
        let read = |path: String| {
            std::fs::read(&path).map_err(|error| Error::input(format!("cannot read {path} ({name}): {error}")))
        };
        environment(name).map(read).transpose()
    };
    let mut builder = TlsConnector::builder();
    if let Some(pem) = read(CA_FILE)? {
        let authorities = Certificate::stack_from_pem(&pem).unwrap_or_default();
        if authorities.is_empty() {
            return Err(Error::input(format!("the file that {CA_FILE} names holds no PEM certificate")));
        }
        builder.disable_built_in_roots(true);
        for authority in authorities {
            builder.add_root_certificate(authority);
        }
    }
    match (read(CERT_FILE)?, read(KEY_FILE)?) {
        (Some(certificate), Some(key)) => {
            builder.identity(Identity::from_pkcs8(&certificate, &key).map_err(|error| {
                Error::input(format!("{CERT_FILE} and {KEY_FILE} must name a PEM certificate and PKCS #8 key: {error}"))
            })?);
        }
        (None, None) => {}
        _ => return Err(Error::input(format!("set both {CERT_FILE} and {KEY_FILE}, or neither"))),
    }
    builder.build().map_err(|error| Error::input(format!("cannot set up TLS: {error}")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operator::secret::only;

    fn resolve(url: &str) -> Result<String, String> {
        Broker::resolve(url, &only(&[])).map(|broker| broker.to_string()).map_err(|error| error.to_string())
    }

    #[test]
    fn urls_get_their_default_scheme_and_port() {
        assert_eq!(resolve("localhost").unwrap(), "mqtt://localhost:1883");
        assert_eq!(resolve("localhost:2000").unwrap(), "mqtt://localhost:2000");
        assert_eq!(resolve("tcp://[::1]:2000/").unwrap(), "mqtt://[::1]:2000");
        assert_eq!(resolve("mqtts://localhost").unwrap(), "mqtts://localhost:8883");
    }

    #[test]
    fn bad_urls_name_the_cause_and_never_a_password() {
        for (url, cause) in [
            ("mqtt://pilot:hunter2@localhost", USERNAME),
            ("mqtt://localhost?password=hunter2", "nothing may follow"),
            ("mqtt://pilot:hunter2", "port"),
            ("ws://localhost", "`ws`"),
            ("mqtt://", "host"),
        ] {
            let error = resolve(url).unwrap_err();
            assert!(error.contains(cause) && !error.contains("hunter2"), "{url}: {error}");
        }
    }
}
