//! The tokens of snmp.conf, and the kind of value that each takes.

/// Which tokens a line may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    /// snmp.conf, and `[snmp]` elsewhere.
    Library,
    /// snmpapp.conf, and `[snmpapp]` elsewhere.
    Application,
    /// hosts/NAME.conf, which has `transport` beside the library's tokens.
    Host,
}

impl Section {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "snmp" => Some(Self::Library),
            "snmpapp" => Some(Self::Application),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Kind {
    Boolean,
    Number,
    Version,
    Text,
}

const LIBRARY: [(Kind, &str); 4] = [
    (
        Kind::Boolean,
        "16bitIDs clientaddrUsesPort commentToEOL disableSNMPv1 disableSNMPv2c disableSNMPv3
        doDebugging dontBreakdownOids dontLoadHostConfig dontPrintUnits dumpPacket escapeQuotes
        extendedIndex logTimestamp mibAllowUnderline mibReplaceWithLatest noContextEngineIDDiscovery
        noDisplayHint noPersistentLoad noPersistentSave noRangeCheck noTokenWarnings
        numericTimeticks printHexText printNumericEnums printNumericOids printValueOnly
        quickPrinting reverseEncodeBER showMibErrors strictCommentTerm tsmUseTransportPrefix",
    ),
    (
        Kind::Number,
        "clientRecvBuf clientSendBuf defaultPort hexOutputLength mibWarningLevel oidOutputFormat
        retries sendMessageMaxSize serverRecvBuf serverSendBuf suffixPrinting timeout",
    ),
    (Kind::Version, "defVersion"),
    (
        Kind::Text,
        "alias clientaddr clientCert debugLogLevel debugTokens defAuthLocalizedKey defAuthMasterKey
        defAuthPassphrase defAuthType defCommunity defContext defDomain defPassphrase
        defPrivLocalizedKey defPrivMasterKey defPrivPassphrase defPrivType defSecurityLevel
        defSecurityModel defSecurityName defTarget defX509ClientPub defX509ServerPub extraX509SubDir
        localCert logOption mibdirs mibfile mibs outputPrecision peerCert persistentDir serverCert
        tempFilePattern tlsAlgorithms trustCert x509CRLFile",
    ),
];

/// The last three are what net-snmp's own tools store in snmpapp.conf.
const APPLICATION: &str =
    "defDomain defTarget engineID engineIDNic engineIDType sourceFilterAddress
    sourceFilterType engineBoots exactEngineID oldEngineID";

/// The tokens above that are taken and change nothing.
const WITHOUT_EFFECT: &str =
    "clientRecvBuf clientSendBuf commentToEOL debugLogLevel defX509ClientPub
    defX509ServerPub doDebugging engineIDNic engineIDType logTimestamp mibAllowUnderline
    mibWarningLevel noContextEngineIDDiscovery noPersistentSave reverseEncodeBER sendMessageMaxSize
    serverRecvBuf serverSendBuf showMibErrors sourceFilterAddress sourceFilterType strictCommentTerm
    tempFilePattern tsmUseTransportPrefix";

/// The ways to write a security level, in lower case.
pub const LEVELS: [&str; 12] = [
    "noauthnopriv",
    "noauth",
    "nanp",
    "1",
    "authnopriv",
    "auth",
    "anp",
    "2",
    "authpriv",
    "priv",
    "ap",
    "3",
];

fn has(list: &str, token: &str) -> bool {
    list.split_whitespace().any(|it| it.eq_ignore_ascii_case(token))
}

/// `None` if `section` has no such token.
pub fn kind(token: &str, section: Option<Section>) -> Option<Kind> {
    let library = LIBRARY.iter().find(|(_, list)| has(list, token)).map(|(kind, _)| *kind);
    let among = |list| has(list, token).then_some(Kind::Text);
    match section {
        Some(Section::Library) => library,
        Some(Section::Application) => among(APPLICATION),
        Some(Section::Host) => library.or(among("transport")),
        None => library.or(among(APPLICATION)),
    }
}

pub fn boolean(word: &str) -> Option<bool> {
    has("1 yes true 0 no false", word).then(|| has("1 yes true", word))
}

/// A version as `-v` takes it.
pub fn version(word: &str) -> Option<&'static str> {
    let word = word.strip_prefix(['v', 'V']).unwrap_or(word);
    ["1", "2c", "3"].into_iter().find(|it| it.eq_ignore_ascii_case(word))
}

/// What `-H` prints.
pub fn list() -> String {
    let lines = |kind, list: &'static str| {
        list.split_whitespace().map(move |token| {
            let value = match kind {
                _ if has(WITHOUT_EFFECT, token) => "(has no effect)",
                Kind::Boolean => "yes|no",
                Kind::Number => "NUMBER",
                Kind::Version => "1|2c|3",
                Kind::Text => "TEXT",
            };
            format!("\n    {token:24} {value}")
        })
    };
    let library: String = LIBRARY.iter().flat_map(|&(kind, list)| lines(kind, list)).collect();
    let application: String = lines(Kind::Text, APPLICATION).collect();
    format!(
        "Configuration directives understood:\n  In snmp.conf and snmp.local.conf:{library}\n  \
         In snmpapp.conf and snmpapp.local.conf:{application}"
    )
}
