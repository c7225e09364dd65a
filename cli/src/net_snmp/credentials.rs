//! The version, community, user and keys that the tokens give.

use std::path::PathBuf;

use sansnmp_blocking::cli::parse_hex;
use sansnmp_blocking::v3::{LocalizedKeys, MIN_PASSWORD_LENGTH, PrivKey};
use sansnmp_blocking::{
    Auth, AuthProtocol, EngineId, LocalizedKey, MasterKey, MasterKeys, PrivProtocol, SecurityLevel,
    UsmBuilder, Version,
};

use super::config::Config;
use super::errors::{Failure, Result, log};
use super::options::Invocation;
use super::tokens;
use crate::exit::Stop;
use crate::files;

/// The most that engine boots or time can be (RFC 3414 section 2.2).
pub const MAX_ENGINE_COUNT: u32 = i32::MAX as u32;

/// RFC 3411 section 5.
const MIN_ENGINE_ID_BYTES: usize = 5;

/// How an engine ID that net-snmp makes of a text begins: its enterprise number, and format 4.
const TEXT_ENGINE_ID: [u8; 5] = [0x80, 0x00, 0x1f, 0x88, 0x04];

/// Not `Debug`, since it holds secrets.
pub struct Credentials<'a> {
    config: &'a Config,
    version: Version,
    level: SecurityLevel,
    hash: Option<AuthProtocol>,
    cipher: Option<PrivProtocol>,
    auth_key: Option<Key<'a>>,
    priv_key: Option<Key<'a>>,
    engine_id: Option<EngineId>,
    context_engine_id: Option<EngineId>,
}

enum Key<'a> {
    Passphrase(&'a str),
    Master(Vec<u8>),
    Localized(Vec<u8>),
}

impl<'a> Credentials<'a> {
    pub fn read(invocation: &'a Invocation) -> Result<Self> {
        let config = &invocation.config;
        // The flags are checked already. To ignore a bad token, as net-snmp does, could send in the clear.
        let invalid = |token| refusal(&format!("{token} has an unknown value"));
        let level = config.get("defSecurityLevel").unwrap_or("noAuthNoPriv");
        let hash = config.get("defAuthType").unwrap_or("MD5");
        let cipher = config.get("defPrivType").unwrap_or("DES");
        clock(invocation)?;
        Ok(Self {
            config,
            version: version(config),
            level: parse_level(level).ok_or_else(|| invalid("defSecurityLevel"))?,
            hash: (!hash.eq_ignore_ascii_case("noAuth"))
                .then(|| hash.parse().map_err(|_| invalid("defAuthType")))
                .transpose()?,
            cipher: (!cipher.eq_ignore_ascii_case("noPriv"))
                .then(|| cipher.parse().map_err(|_| invalid("defPrivType")))
                .transpose()?,
            engine_id: engine_id(invocation, 'e')?,
            context_engine_id: engine_id(invocation, 'E')?,
            auth_key: Key::read(invocation, "Auth", ['m', 'k'], "authentication")?,
            priv_key: Key::read(invocation, "Priv", ['M', 'K'], "privacy")?,
        })
    }

    /// For TLS and DTLS, where the certificate says who we are.
    pub fn tsm(&self, purpose: Purpose) -> Result<Auth> {
        if self.version != Version::V3 {
            log("A SNMP version other than 3 was requested with (D)TLS; using 3 anyways");
        }
        self.require_enabled(Version::V3)?;
        let context_engine_id = match (self.context_engine_id, purpose) {
            (id @ Some(_), _) | (id, Purpose::Request) => id,
            (None, _) => Some(self.own_engine_id()?),
        };
        let auth = Auth::tsm().context_name(self.config.get("defContext").unwrap_or_default());
        Ok(context_engine_id.into_iter().fold(auth, |it, id| it.context_engine_id(id)).into())
    }

    /// `discover` finds the agent's engine ID, with credentials that have no keys.
    pub fn auth(
        &self,
        purpose: Purpose,
        discover: &dyn Fn(Auth) -> Result<EngineId>,
    ) -> Result<Auth> {
        let community = || {
            let missing = Failure::Usage("No community name specified.".into());
            self.config.get("defCommunity").ok_or(missing)
        };
        let auth = match self.version {
            Version::V1 => Auth::v1(community()?),
            Version::V2c => Auth::v2c(community()?),
            _ => return self.usm(purpose, discover),
        };
        self.require_enabled(self.version).map(|()| auth)
    }

    fn require_enabled(&self, version: Version) -> Result {
        let token = match version {
            Version::V1 => "disableSNMPv1",
            Version::V2c => "disableSNMPv2c",
            _ => "disableSNMPv3",
        };
        if self.config.is_on(token) { Err(refusal("Bad version specified")) } else { Ok(()) }
    }

    fn usm(&self, purpose: Purpose, discover: &dyn Fn(Auth) -> Result<EngineId>) -> Result<Auth> {
        self.require_enabled(Version::V3)?;
        match self.config.get("defSecurityModel").map(str::to_ascii_lowercase).as_deref() {
            None | Some("usm") => {}
            Some("tsm") => return Err(refusal("the security model tsm needs tls: or dtls:")),
            Some("ksm") => return Err(refusal("the security model ksm is not supported")),
            Some(other) => {
                log(&format!("unknown security model name: {other}.  Forcing USM instead."));
            }
        }
        let name = self.config.get("defSecurityName").filter(|it| !it.is_empty());
        let name = name.ok_or(refusal("No securityName specified"))?;
        let engine_id = match (self.engine_id, purpose) {
            (None, Purpose::Trap) => Some(self.own_engine_id()?),
            (id, _) => id,
        };
        let mut user = Auth::usm(name).context_name(self.config.get("defContext").unwrap_or(""));
        user = engine_id.into_iter().fold(user, UsmBuilder::engine_id);
        user = self.context_engine_id.into_iter().fold(user, UsmBuilder::context_engine_id);
        let engine_id = || engine_id.map_or_else(|| discover(Auth::usm(name).into()), Ok);
        self.with_keys(user, &engine_id).map(Into::into)
    }

    fn with_keys(
        &self,
        user: UsmBuilder,
        engine_id: &dyn Fn() -> Result<EngineId>,
    ) -> Result<UsmBuilder> {
        if self.level == SecurityLevel::NoAuthNoPriv {
            return Ok(user);
        }
        let no_auth = || refusal("USM authentication failure (incorrect password or key)");
        let (hash, auth) = self.hash.zip(self.auth_key.as_ref()).ok_or_else(no_auth)?;
        if auth.bytes().is_some_and(|it| it.len() != hash.digest_len()) {
            return Err(no_auth());
        }
        let privacy = (self.level == SecurityLevel::AuthPriv)
            .then(|| self.cipher.zip(self.priv_key.as_ref()).ok_or(refusal("USM generic error")))
            .transpose()?;
        let master = |key: &Key<'_>| match key {
            Key::Passphrase(text) => MasterKey::from_str_password(hash, text),
            Key::Master(bytes) | Key::Localized(bytes) => MasterKey::from_bytes(hash, &bytes[..]),
        };
        let is_localized = |key: &Key<'_>| matches!(key, Key::Localized(_));
        if !is_localized(auth) && !privacy.is_some_and(|it| is_localized(it.1)) {
            let privacy = privacy.map(|(cipher, key)| (cipher, master(key)));
            return Ok(user.with_master_keys(MasterKeys::from_master_keys(master(auth), privacy)));
        }
        // The library takes both keys in one form, so beside a localised key the other is localised here.
        let auth = match auth {
            Key::Localized(bytes) => LocalizedKey::from_slice(hash, bytes),
            key => master(key).localize(&engine_id()?),
        };
        let privacy = match privacy {
            None => None,
            Some((cipher, Key::Localized(bytes))) if bytes.len() >= cipher.key_len() => {
                Some(PrivKey::from_slice(cipher, bytes))
            }
            Some((cipher, Key::Localized(bytes))) => {
                let short = LocalizedKey::from_slice(hash, bytes);
                Some(PrivKey::from_localized_key(&short, cipher, &engine_id()?))
            }
            Some((cipher, key)) => {
                Some(PrivKey::from_master_key(&master(key), cipher, &engine_id()?))
            }
        };
        Ok(user.with_localized_keys(LocalizedKeys::new(auth, privacy)))
    }

    /// The engine that a notification comes from: that of the tokens, the stored one, or else a new one.
    fn own_engine_id(&self) -> Result<EngineId> {
        let old = |config: &Config| config.get("oldEngineID").and_then(parse_hex);
        let text = self.config.get("engineID").map(|it| [&TEXT_ENGINE_ID, it.as_bytes()].concat());
        match text.or_else(|| old(self.config)).or_else(|| old(&stored(self.config)?)) {
            Some(bytes) => EngineId::new(&bytes).map_err(|error| refusal(&error.to_string())),
            None => EngineId::random().map_err(|error| refusal(&error.to_string())),
        }
    }
}

impl<'a> Key<'a> {
    /// Of a key's three forms, the one that was given last counts. `flags` are the letters of `-3`.
    fn read(
        invocation: &'a Invocation,
        kind: &str,
        flags: [char; 2],
        title: &str,
    ) -> Result<Option<Self>> {
        let config = &invocation.config;
        let tokens = ["MasterKey", "LocalizedKey", "Passphrase"].map(|it| format!("def{kind}{it}"));
        let given = config.entries().filter_map(|(token, value)| {
            Some((tokens.iter().position(|it| it.eq_ignore_ascii_case(token))?, value))
        });
        let hex = |text, flag| {
            let bytes = parse_hex(text).filter(|it| !it.is_empty());
            bytes.ok_or(Failure::Usage(format!("Bad key value after -3{flag} flag.")))
        };
        Ok(match given.last().or(config.get("defPassphrase").map(|it| (2, it))) {
            None => None,
            Some((0, text)) => Some(Self::Master(hex(text, flags[0])?)),
            Some((1, text)) => Some(Self::Localized(hex(text, flags[1])?)),
            Some((_, text)) if text.len() >= MIN_PASSWORD_LENGTH => Some(Self::Passphrase(text)),
            Some(_) => {
                let tool = invocation.tool.name();
                log(
                    "Error: passphrase chosen is below the length requirements of the USM (min=8).",
                );
                log(&format!("{tool}:  (The supplied password length is too short.)"));
                let line =
                    format!("Error generating a key (Ku) from the supplied {title} pass phrase. ");
                return Err(Failure::Exit(1, line));
            }
        })
    }

    fn bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Passphrase(_) => None,
            Self::Master(bytes) | Self::Localized(bytes) => Some(bytes),
        }
    }
}

/// What net-snmp's own tools have stored, since receivers may know the engine ID in it. Like them, this
/// looks there only if SNMPCONFPATH is not set.
fn stored(config: &Config) -> Option<Config> {
    if std::env::var_os("SNMPCONFPATH").is_some() || config.is_on("noPersistentLoad") {
        return None;
    }
    let folder = config.get("persistentDir").map(Into::into);
    let folder = folder.or_else(|| std::env::var_os("SNMP_PERSISTENT_DIR"));
    let path = PathBuf::from(folder.unwrap_or("/var/lib/snmp".into())).join("snmpapp.conf");
    let text = files::read_from(files::open_regular(&path), "it", 1).ok()?;
    let mut stored = Config::default();
    stored.read_alone(&format!("[snmpapp]\n{}", String::from_utf8_lossy(&text)));
    Some(stored)
}

fn refusal(problem: &str) -> Failure {
    Stop::usage(problem).into()
}

pub fn version(config: &Config) -> Version {
    match config.get("defVersion") {
        Some("1") => Version::V1,
        Some("2c") => Version::V2c,
        _ => Version::V3,
    }
}

fn parse_level(text: &str) -> Option<SecurityLevel> {
    use SecurityLevel::{AuthNoPriv, AuthPriv, NoAuthNoPriv};
    let spellings = tokens::LEVELS.chunks(tokens::LEVELS.len() / 3);
    let mut levels = spellings.zip([NoAuthNoPriv, AuthNoPriv, AuthPriv]);
    levels.find(|(names, _)| names.iter().any(|it| it.eq_ignore_ascii_case(text))).map(|it| it.1)
}

/// The value of `-e` or `-E`.
pub fn engine_id(invocation: &Invocation, flag: char) -> Result<Option<EngineId>> {
    let Some(text) = invocation.flags.get(flag) else { return Ok(None) };
    let bytes = parse_hex(text)
        .ok_or_else(|| Failure::Usage(format!("Bad engine ID value after -3{flag} flag.")))?;
    let id = EngineId::new(&bytes).ok().filter(|_| bytes.len() >= MIN_ENGINE_ID_BYTES);
    id.map(Some).ok_or(Failure::Usage(format!("Invalid engine ID value after -{flag} flag.")))
}

/// The boots and time of `-Z`. Only a trap needs them, since a request learns them from the agent.
pub fn clock(invocation: &Invocation) -> Result<Option<(u32, u32)>> {
    let Some(text) = invocation.flags.get('Z') else { return Ok(None) };
    let number = |text: &str, what| {
        let number = text.parse::<u32>().map(|it| it.min(MAX_ENGINE_COUNT));
        number.map_err(|_| Failure::Usage(format!("Need engine {what} value after -3Z flag.")))
    };
    let (boots, time) = text.split_once(',').unwrap_or((text, "0"));
    Ok(Some((number(boots, "boots")?, number(time, "time")?)))
}

/// What a session is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Request,
    Trap,
    Inform,
}
