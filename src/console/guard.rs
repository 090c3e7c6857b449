//! Who may use the console. Any page open in the operator's browser can send it requests, so
//! reaching its port proves nothing.

use std::net::IpAddr;

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::Method;
use actix_web::http::header::{self, HeaderMap, HeaderName};
use actix_web::middleware::{DefaultHeaders, Next};
use actix_web::{HttpResponse, web};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::Backend;
use crate::operator::secret::Secret;

/// Forbids inline and foreign scripts, and being framed by a page that could steer clicks.
pub fn headers() -> DefaultHeaders {
    DefaultHeaders::new()
        .add((header::CONTENT_SECURITY_POLICY, "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"))
        .add((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .add((header::CROSS_ORIGIN_RESOURCE_POLICY, "same-origin"))
        .add((header::CACHE_CONTROL, "no-store"))
}

pub async fn admit(
    backend: web::Data<Backend>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    match refusal(request.method(), request.headers(), backend.password.as_ref()) {
        Some(response) => Ok(request.into_response(response)),
        None => next.call(request).await,
    }
}

fn refusal(method: &Method, headers: &HeaderMap, password: Option<&Secret>) -> Option<HttpResponse> {
    let text = |name: HeaderName| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let host = text(header::HOST).unwrap_or_default();
    match password {
        Some(password) if !offered_password(text(header::AUTHORIZATION)).is_some_and(|it| password.matches(&it)) => {
            let challenge = (header::WWW_AUTHENTICATE, "Basic realm=\"swoop\", charset=\"UTF-8\"");
            return Some(HttpResponse::Unauthorized().insert_header(challenge).body("the console needs its password"));
        }
        // A foreign backend can point its own name at 127.0.0.1, and would then count as our origin.
        None if !is_loopback(host) => return Some(HttpResponse::Forbidden().body("open the console as 127.0.0.1")),
        _ => {}
    }
    // A browser sends JSON across origins only after asking for leave, which is never given.
    let is_json = text(header::CONTENT_TYPE) == Some("application/json");
    let is_ours = text(header::ORIGIN).is_none_or(|origin| origin.split_once("://").is_some_and(|it| it.1 == host));
    let allowed = method == Method::GET || (is_json && is_ours);
    (!allowed).then(|| HttpResponse::Forbidden().body("commands must come from the console's own page"))
}

/// The password of a Basic authorization; the user name does not matter.
fn offered_password(authorization: Option<&str>) -> Option<Vec<u8>> {
    let pair = BASE64_STANDARD.decode(authorization?.strip_prefix("Basic ")?).ok()?;
    pair.splitn(2, |byte| *byte == b':').nth(1).map(<[u8]>::to_vec)
}

fn is_loopback(host: &str) -> bool {
    let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operator::secret::only;

    fn status(method: Method, pairs: &[(&'static str, &str)], password: Option<&Secret>) -> u16 {
        let mut headers = HeaderMap::new();
        for (name, value) in pairs {
            headers.insert(HeaderName::from_static(name), value.parse().unwrap());
        }
        refusal(&method, &headers, password).map_or(200, |response| response.status().as_u16())
    }

    #[test]
    fn without_a_password_only_loopback_names_are_served() {
        for host in ["127.0.0.1:8080", "localhost:8080", "localhost", "[::1]:8080", "[::1]"] {
            assert_eq!(status(Method::GET, &[("host", host)], None), 200, "{host}");
        }
        for host in ["backend.example:8080", "127.0.0.1.backend.example", "localhost.backend.example:8080", ""] {
            assert_eq!(status(Method::GET, &[("host", host)], None), 403, "{host}");
        }
    }

    #[test]
    fn commands_need_json_from_the_same_origin() {
        let post = |origin, kind| {
            status(Method::POST, &[("host", "localhost:8080"), ("origin", origin), ("content-type", kind)], None)
        };
        assert_eq!(post("http://localhost:8080", "application/json"), 200);
        assert_eq!(post("http://localhost:8080", "text/plain"), 403);
        assert_eq!(post("http://localhost:3000", "application/json"), 403);
        assert_eq!(post("null", "application/json"), 403);
    }

    #[test]
    fn with_a_password_every_request_needs_it() {
        let password = Secret::read("KEY", &only(&[("KEY", "a:b")])).unwrap();
        let get = |pair: &str| {
            let authorization = format!("Basic {}", BASE64_STANDARD.encode(pair));
            status(Method::GET, &[("host", "ground.example"), ("authorization", &authorization)], password.as_ref())
        };
        assert_eq!([get("anyone:a:b"), get("anyone:a"), get("a:b")], [200, 401, 401]);
        assert_eq!(status(Method::GET, &[("host", "localhost")], password.as_ref()), 401);
    }
}
