//! The text form of a vehicle's `link`.

use std::fmt::{self, Display};
use std::str::FromStr;

use super::{Endpoint, LinkAddress, wording};
use crate::input::shorten;

const KINDS: [&str; 7] = ["sim", "udpin", "udpout", "tcpout", "serial", "mrs", "mrs-bridge"];
const FORMS: &str = "a link is sim, udpin:HOST:PORT, udpout:HOST:PORT, tcpout:HOST:PORT, serial:DEVICE:BAUD, \
                     mrs:HOST:PORT/NAMESPACE or mrs-bridge:HOST:PORT/NAMESPACE";

/// Checks the form only: the name may resolve on the vehicle's computer alone.
fn host_port(text: &str, form: &str) -> Result<String, String> {
    let Some((host, port)) = text.rsplit_once(':') else { return Err(format!("the form is {form}")) };
    if !port.parse::<u16>().is_ok_and(|port| port > 0) {
        return Err(format!("the port must be from 1 to 65535, not `{}`\nthe form is {form}", shorten(port)));
    }
    match url::Host::parse(host) {
        Ok(_) => Ok(text.into()),
        Err(_) => Err(format!("`{}` is not a host name or an address\nthe form is {form}", shorten(host))),
    }
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (kind, rest) = text.split_once(':').unwrap_or((text, ""));
        let address = || host_port(rest, &format!("{kind}:HOST:PORT"));
        match kind {
            "udpin" => address().map(Self::UdpIn),
            "udpout" => address().map(Self::UdpOut),
            "tcpout" => address().map(Self::TcpOut),
            "serial" => match rest.rsplit_once(':').map(|(device, baud)| (device, baud.parse())) {
                Some((device, Ok(baud @ 1..))) if !device.is_empty() => {
                    Ok(Self::Serial { device: device.into(), baud })
                }
                _ => Err("the form is serial:DEVICE:BAUD, such as serial:/dev/ttyACM0:921600".into()),
            },
            _ => {
                let guess = wording::closest(kind, KINDS).filter(|guess| *guess != kind);
                let guess = guess.map(|guess| format!("; did you mean `{guess}`?")).unwrap_or_default();
                Err(format!("unknown link `{}`{guess}\n{FORMS}", shorten(text)))
            }
        }
    }
}

impl LinkAddress {
    /// Reads the `link` of the vehicle `id`, leaving MAVLink's system id and key unset.
    pub fn parse(text: &str, id: &str) -> Result<Self, String> {
        match text.split_once(':').unwrap_or((text, "")) {
            ("sim", "") => Ok(Self::Sim),
            (kind @ ("mrs" | "mrs-bridge"), rest) => {
                let (address, namespace) = rest.split_once('/').unwrap_or((rest, ""));
                let host_port = host_port(address, &format!("{kind}:HOST:PORT/NAMESPACE"))?;
                let namespace = Some(namespace.trim_matches('/')).filter(|name| !name.is_empty()).unwrap_or(id);
                if !namespace.split('/').all(is_ros_name) {
                    let rule = "after the port, give /NAMESPACE in letters, digits and `_`, beginning with a letter";
                    return Err(format!("`{}` cannot be a ROS namespace\n{rule}", shorten(namespace)));
                }
                Ok(Self::Mrs { rosbridge: kind == "mrs-bridge", host_port, namespace: namespace.into() })
            }
            _ => Ok(Self::Mavlink { endpoint: text.parse()?, system_id: None, signing_key_file: None }),
        }
    }
}

fn is_ros_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

impl Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::UdpIn(address) => write!(f, "udpin:{address}"),
            Self::UdpOut(address) => write!(f, "udpout:{address}"),
            Self::TcpOut(address) => write!(f, "tcpout:{address}"),
            Self::Serial { device, baud } => write!(f, "serial:{device}:{baud}"),
        }
    }
}

impl Display for LinkAddress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Sim => f.write_str("sim"),
            Self::Mavlink { endpoint, .. } => endpoint.fmt(f),
            Self::Mrs { rosbridge, host_port, namespace } => {
                write!(f, "{}:{host_port}/{namespace}", if *rosbridge { "mrs-bridge" } else { "mrs" })
            }
        }
    }
}
