//! Who may use the console. Any page open in the operator's browser can send it requests, so
//! reaching its port proves nothing.

use std::net::IpAddr;

use actix_web::body::BoxBody;
use actix_web::dev::{RequestHead, ServiceRequest, ServiceResponse};
use actix_web::http::{Method, Version, header};
use actix_web::middleware::{DefaultHeaders, Next};
use actix_web::{HttpResponse, web};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::{Backend, PASSWORD};
use crate::operator::secret::Secret;

/// Forbids inline and foreign scripts, and being framed by a page that could steer clicks.
pub const POLICY: &str = "default-src 'self'; base-uri 'none'; frame-ancestors 'none'";

pub fn headers() -> DefaultHeaders {
    DefaultHeaders::new()
        .add((header::CONTENT_SECURITY_POLICY, POLICY))
        .add((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .add((header::CROSS_ORIGIN_RESOURCE_POLICY, "same-origin"))
        .add((header::CACHE_CONTROL, "no-store"))
}

pub async fn admit(
    backend: web::Data<Backend>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    match refusal(request.head(), backend.password.as_ref()) {
        Some(response) => Ok(request.into_response(response)),
        None => next.call(request).await,
    }
}

fn refusal(request: &RequestHead, password: Option<&Secret>) -> Option<HttpResponse> {
    let forbid = |why: String| Some(HttpResponse::Forbidden().body(why));
    match password {
        Some(password) if !offered_password(text(request, "authorization")).is_some_and(|it| password.matches(&it)) => {
            let challenge = (header::WWW_AUTHENTICATE, "Basic realm=\"swoop\", charset=\"UTF-8\"");
            return Some(HttpResponse::Unauthorized().insert_header(challenge).body("the console needs its password"));
        }
        // Everyone who reaches the proxy would count as this machine.
        None if is_proxied(request) => {
            return forbid(format!("behind a proxy the console needs a password: set {PASSWORD}"));
        }
        // A foreign site can point its own name at 127.0.0.1, and would then count as our origin.
        None if !text(request, "host").is_some_and(is_loopback) => {
            return forbid(format!("open the console as 127.0.0.1, or set {PASSWORD}"));
        }
        _ => {}
    }
    // A browser sends JSON across origins only after asking for leave, which is never given.
    let is_json = text(request, "content-type") == Some("application/json");
    if request.method == Method::GET || (is_json && is_from_our_page(request, password.is_some())) {
        return None;
    }
    forbid("commands must come from the console's own page".into())
}

fn text<'a>(request: &'a RequestHead, name: &str) -> Option<&'a str> {
    request.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// No browser speaks HTTP/1.0, and nginx does unless it is told otherwise.
fn is_proxied(request: &RequestHead) -> bool {
    let tells = |name: &str| name.starts_with("x-forwarded-") || matches!(name, "forwarded" | "via" | "x-real-ip");
    request.version < Version::HTTP_11 || request.headers.keys().any(|name| tells(name.as_str()))
}

fn is_from_our_page(request: &RequestHead, may_be_proxied: bool) -> bool {
    // Browsers say so themselves, though only over TLS and on loopback.
    if text(request, "sec-fetch-site").is_some_and(|site| site != "same-origin") {
        return false;
    }
    let Some(origin) = text(request, "origin") else { return true };
    let Some((_, authority)) = origin.split_once("://") else { return false };
    let host = text(request, "host").unwrap_or_default();
    if authority == host || !may_be_proxied {
        return authority == host;
    }
    // Like JSON, a header of our own cannot be sent across origins without leave.
    if text(request, "swoop-page") == Some(origin) {
        return true;
    }
    // A proxy passes on the name that the browser used, with or without its port, or puts our own in its place.
    let forwarded = text(request, "x-forwarded-host").and_then(|hosts| hosts.split(',').next());
    let public = forwarded.unwrap_or(host).trim();
    let has_our_name = name_of(authority).eq_ignore_ascii_case(name_of(public));
    match is_proxied(request) {
        true => has_our_name || (forwarded.is_none() && is_loopback(host)),
        false => has_our_name && name_of(public) == public,
    }
}

/// The password of a Basic authorization; the user name does not matter.
fn offered_password(authorization: Option<&str>) -> Option<Vec<u8>> {
    let pair = BASE64_STANDARD.decode(authorization?.strip_prefix("Basic ")?).ok()?;
    pair.splitn(2, |byte| *byte == b':').nth(1).map(<[u8]>::to_vec)
}

/// Without any port.
fn name_of(host: &str) -> &str {
    host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name)
}

fn is_loopback(host: &str) -> bool {
    let name = name_of(host);
    name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operator::secret::only;

    fn status(method: Method, pairs: &[(&'static str, &str)], password: Option<&Secret>) -> u16 {
        let mut request = RequestHead::default();
        request.method = method;
        for (name, value) in pairs {
            request.headers.insert(header::HeaderName::from_static(name), value.parse().unwrap());
        }
        refusal(&request, password).map_or(200, |response| response.status().as_u16())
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
