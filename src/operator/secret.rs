//! Passwords, which come from the environment or a file and cannot be printed by accident.

use subtle::ConstantTimeEq;

use crate::error::{Error, Result};

/// Looks up a setting by the name of its environment variable.
pub type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

/// The process's environment, in which an empty value counts as none.
pub fn environment(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Has neither `Debug` nor `Display`.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// From the variable `name`, or from the first line of the file that `<name>_FILE` names.
    pub fn read(name: &str, environment: Environment) -> Result<Option<Self>> {
        let file_name = format!("{name}_FILE");
        match (environment(name), environment(&file_name)) {
            (Some(_), Some(_)) => Err(Error::input(format!("set {name} or {file_name}, not both"))),
            (value, None) => Ok(value.map(Self)),
            // The path stays out of these messages: it may be the password in the wrong variable.
            (None, Some(path)) => {
                let text = std::fs::read_to_string(path)
                    .map_err(|error| Error::input(format!("cannot read the file that {file_name} names: {error}")))?;
                match text.trim_start_matches('\u{feff}').lines().next() {
                    Some(line) if !line.is_empty() => Ok(Some(Self(line.to_owned()))),
                    _ => {
                        Err(Error::input(format!("the file that {file_name} names has no password on its first line")))
                    }
                }
            }
        }
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    pub fn matches(&self, guess: &[u8]) -> bool {
        self.0.as_bytes().ct_eq(guess).into()
    }
}

/// An environment that holds only `pairs`.
#[cfg(test)]
pub fn only<'a>(pairs: &'a [(&str, &str)]) -> impl Fn(&str) -> Option<String> + 'a {
    |name| pairs.iter().find(|(key, _)| *key == name).map(|(_, value)| (*value).to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_saved_by_windows_gives_the_same_password() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), "\u{feff}two words\r\n").unwrap();
        let secret = Secret::read("KEY", &only(&[("KEY_FILE", file.path().to_str().unwrap())])).unwrap().unwrap();
        assert!(secret.matches(b"two words"));
        assert!(!secret.matches(b"two"));
    }

    #[test]
    fn a_password_in_the_file_variable_is_not_repeated() {
        let error = Secret::read("KEY", &only(&[("KEY_FILE", "hunter2")])).err().unwrap().to_string();
        assert!(error.contains("KEY_FILE") && !error.contains("hunter2"), "{error}");
    }
}
