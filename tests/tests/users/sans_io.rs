//! The core's procedures against the model, over a simulated network.

use std::ops::ControlFlow;
use std::sync::LazyLock;
use std::time::Duration;

use sansnmp_core::internal::{KeyRotation, Procedure, RowEdit, UserCall};
use sansnmp_core::manager::fleet::{Event, TargetId};
use sansnmp_core::manager::users::{KeyChange, KeyOutcome, UserFailure};
use sansnmp_core::manager::{Auth, ClientConfig, Fleet, Growable, Request};
use sansnmp_core::v3::{AuthProtocol, LocalizedKeys, PrivProtocol};
use sansnmp_core::value::RowStatus;
use sansnmp_core::{Error, Instant, OidRef, Result, Seed, VarBind};
use sansnmp_tests::device::TARGET;

use crate::model::{Agent, Rights, Row, localized, master_keys};
use crate::snmpd::reason;

const OLD: usize = 0;
const NEW: usize = 1;
const AUTH: [&str; 2] = ["old auth", "new auth"];
const PRIVACY: [&str; 2] = ["old privacy", "new privacy"];

/// By the age of the authentication key, and that of the privacy key.
static KEYS: LazyLock<[[LocalizedKeys; 2]; 2]> = LazyLock::new(|| {
    AUTH.map(|auth| PRIVACY.map(|privacy| localized(&master_keys(auth, privacy))))
});

static CHANGE: LazyLock<KeyChange> = LazyLock::new(|| {
    // These are localised already, since extending a 3DES key hashes a megabyte each time.
    let key = sansnmp_core::manager::users::Key::localized;
    let [old, new] = [&KEYS[OLD][OLD], &KEYS[NEW][NEW]];
    KeyChange::new()
        .auth(key(old.auth().as_bytes()), key(new.auth().as_bytes()))
        .privacy(key(old.privacy().unwrap().as_bytes()), key(new.privacy().unwrap().as_bytes()))
});

/// Gives the delay of each copy of a message, in milliseconds. It may change the agent too.
type Network = Box<dyn FnMut(&mut Agent) -> Vec<u64>>;

struct Rig {
    fleet: Fleet,
    client: TargetId,
    agent: Agent,
    network: Network,
    now: Instant,
    /// When each message arrives, and whether it is a request.
    in_flight: Vec<(Instant, bool, Vec<u8>)>,
}

impl Rig {
    /// The agent has `admin` and `ops`, and the client logs in as `login`. All have the old keys.
    fn new(login: &str) -> Self {
        let row = Row::new(Some(KEYS[OLD][OLD].clone()), RowStatus::Active);
        let users = ["admin", "ops"].map(|name| (name.into(), row.clone())).into();
        let mut fleet = Fleet::new(Seed::new([1; 16]));
        let auth = Auth::usm(login).with_localized_keys(KEYS[OLD][OLD].clone());
        Self {
            client: fleet.add_target(&[TARGET], ClientConfig::new(auth)),
            fleet,
            agent: Agent { users, ..Agent::default() },
            network: Box::new(|_| vec![1]),
            now: Instant::ZERO,
            in_flight: Vec::new(),
        }
    }

    fn ops(&mut self) -> &mut Row {
        self.agent.users.get_mut(&b"ops"[..]).unwrap()
    }

    /// The ages of the keys of `ops`, unless nobody knows them.
    fn keys(&mut self) -> Option<[usize; 2]> {
        let keys = self.ops().keys.clone()?;
        [[OLD, OLD], [OLD, NEW], [NEW, OLD], [NEW, NEW]]
            .into_iter()
            .find(|it| KEYS[it[0]][it[1]] == keys)
    }

    fn change_keys(&mut self) -> Result<KeyOutcome> {
        self.run("ops", KeyRotation::new(&CHANGE))
    }

    fn run<P: Procedure>(&mut self, user: &str, procedure: P) -> Result<P::Output> {
        let seed = Seed::new([self.agent.sets as u8; 16]);
        let mut call = UserCall::new(&mut self.fleet, self.client, user.into(), procedure, seed)?;
        let mut reply = None;
        for _ in 0..200 {
            call.observe(&self.fleet);
            let decision = call.decide(reply.take());
            match call.apply(&mut self.fleet, decision) {
                ControlFlow::Continue(request) => reply = Some(self.ask(call.target(), request)),
                ControlFlow::Break(outcome) => {
                    self.fleet.remove_target(call.target());
                    return outcome;
                }
            }
        }
        panic!("the procedure never ends")
    }

    fn ask(&mut self, target: TargetId, request: Request<Growable>) -> Result<Vec<VarBind>> {
        self.fleet.start(target, request, None, 0)?;
        loop {
            let mut buffer = [0; 1500];
            while let Some((transmit, _)) = self.fleet.poll_transmit(self.now, &mut buffer) {
                self.send(true, &buffer[..transmit.len]);
            }
            while let Some(event) = self.fleet.poll_event() {
                if let Event::Finished { result, .. } = event {
                    return result;
                }
            }
            let timeout = self.fleet.poll_timeout().expect("a call waits for something");
            if !self.deliver_by(timeout) {
                self.now = timeout;
                self.fleet.handle_timeout(timeout);
            }
        }
    }

    fn send(&mut self, is_request: bool, packet: &[u8]) {
        for delay in (self.network)(&mut self.agent) {
            self.in_flight.push((
                self.now + Duration::from_millis(delay),
                is_request,
                packet.into(),
            ));
        }
    }

    /// Delivers the next message, if one arrives by `limit`.
    fn deliver_by(&mut self, limit: Instant) -> bool {
        let next = (0..self.in_flight.len()).min_by_key(|&it| self.in_flight[it].0);
        let Some(next) = next.filter(|&it| self.in_flight[it].0 <= limit) else { return false };
        let (at, is_request, mut packet) = self.in_flight.remove(next);
        self.now = at;
        if !is_request {
            self.fleet.handle_datagram(at, TARGET, &mut packet);
        } else if let Some(reply) = self.agent.handle(at, packet) {
            self.send(false, &reply);
        }
        true
    }

    /// Lets every late message arrive, and makes the network perfect.
    fn heal(&mut self) {
        self.network = Box::new(|_| vec![1]);
        while self.deliver_by(self.now + Duration::from_secs(1000)) {}
    }

    fn client_works(&mut self) -> bool {
        self.ask(self.client, Request::get([OidRef::new(&[1, 3])])).is_ok()
    }

    /// Loses up to a half of the messages. It may also duplicate some, and delay some past the timeout.
    fn disturb(&mut self, seed: u64, duplicates: bool, delays: bool) {
        let mut random = fastrand::Rng::with_seed(seed);
        let loss = random.u8(..50);
        self.network = Box::new(move |agent| {
            // Another manager changes some other user.
            agent.lock += i32::from(random.u8(..20) == 0);
            let copies = usize::from(random.u8(..100) >= loss)
                + usize::from(duplicates && random.u8(..5) == 0);
            let most = if delays && random.u8(..4) == 0 { 20_000 } else { 50 };
            (0..copies).map(|_| random.u64(1..most)).collect()
        });
    }
}

fn failure<T>(result: &Result<T>) -> Option<UserFailure> {
    match **result.as_ref().err()? {
        Error::User { reason, .. } => Some(reason),
        _ => None,
    }
}

#[test]
fn under_any_faults_no_key_is_lost_the_outcome_is_true_and_a_second_run_finishes() {
    let mut seen = Vec::new();
    for seed in 0..600 {
        let mut random = fastrand::Rng::with_seed(!seed);
        let mut rig = Rig::new(if random.bool() { "ops" } else { "admin" });
        rig.agent.rights =
            [Rights::All, Rights::All, Rights::NoLock, Rights::NoReading][random.usize(..4)];
        (rig.agent.reports_decryption_errors, rig.agent.replies_under_new_keys) =
            (random.bool(), random.bool());
        let before = [(); 2].map(|()| usize::from(random.u8(..4) == 0));
        rig.ops().keys = Some(KEYS[before[0]][before[1]].clone());
        // Only the lock protects against a copy that the network makes.
        let delays = random.bool();
        rig.disturb(seed, rig.agent.rights == Rights::All, delays);

        let outcome = rig.change_keys();
        rig.heal();
        let after = rig.keys().unwrap_or_else(|| panic!("seed {seed} lost the keys: {outcome:?}"));
        let is_true = match (&outcome, failure(&outcome)) {
            (Ok(KeyOutcome::Changed), _) => after == [NEW, NEW] && before != after,
            (Ok(KeyOutcome::AlreadyChanged), _) => after == [NEW, NEW] && rig.agent.sets == 0,
            (Ok(_), _) => false,
            (_, Some(UserFailure::OutcomeUnknown)) => rig.agent.sets > 0 || after == before,
            // A SET that is late may still arrive after the keys were tried.
            (_, Some(UserFailure::OldKeysInForce)) => {
                before == [OLD, OLD] && (after == before || delays)
            }
            (_, Some(UserFailure::OneKeyChanged)) => {
                before[0] != before[1] && (after == before || delays)
            }
            _ => after == before,
        };
        assert!(is_true, "seed {seed}: {outcome:?} from {before:?} to {after:?}");
        seen.push(outcome.as_ref().copied().map_err(|_| failure(&outcome)));

        // The other manager has stopped, so nothing stands in the way now.
        rig.change_keys().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(rig.keys() == Some([NEW, NEW]) && rig.client_works(), "seed {seed}");
    }
    use UserFailure::{OldKeysInForce, OneKeyChanged, OutcomeUnknown};
    let failures = [None, Some(OldKeysInForce), Some(OneKeyChanged), Some(OutcomeUnknown)].map(Err);
    for outcome in
        failures.into_iter().chain([KeyOutcome::Changed, KeyOutcome::AlreadyChanged].map(Ok))
    {
        assert!(seen.contains(&outcome), "no seed gave {outcome:?}");
    }
}

#[test]
fn under_any_faults_keys_that_cannot_be_tried_are_changed_at_most_once() {
    let mut applied = 0;
    for seed in 0..400 {
        let mut rig = Rig::new("admin");
        rig.agent.rights =
            [Rights::All, Rights::All, Rights::NoLock, Rights::NoReading][seed as usize % 4];
        rig.ops().status = RowStatus::NotInService;
        let delays = seed % 8 < 4;
        rig.disturb(seed, rig.agent.rights == Rights::All, delays);
        let outcome = rig.change_keys();
        rig.heal();
        let after = rig.keys().unwrap_or_else(|| panic!("seed {seed} lost the keys: {outcome:?}"));
        let is_true = match (&outcome, failure(&outcome)) {
            (Ok(outcome), _) => *outcome == KeyOutcome::Unverified && after == [NEW, NEW],
            (_, Some(UserFailure::OutcomeUnknown)) => true,
            (_, Some(UserFailure::NotApplied)) => after == [OLD, OLD] || delays,
            _ => after == [OLD, OLD],
        };
        assert!(is_true, "seed {seed}: {outcome:?} with {after:?}");
        applied += usize::from(outcome.is_ok());
    }
    assert!(applied > 100, "{applied}");
}

#[test]
fn under_any_faults_a_create_and_a_delete_report_what_happened() {
    let mut succeeded = 0;
    for seed in 0..400 {
        let mut rig = Rig::new("admin");
        rig.agent.rights = [Rights::All, Rights::NoLock, Rights::NoReading][seed as usize % 3];
        let (name, deletes) = (if seed % 2 == 0 { "ops" } else { "new" }, seed % 4 < 2);
        rig.disturb(seed, rig.agent.rights == Rights::All, false);
        let edit = if deletes { RowEdit::delete() } else { RowEdit::create(Some("admin"), true) };
        let outcome = rig.run(name, edit);
        rig.heal();
        let (existed, exists) = (name == "ops", rig.agent.users.contains_key(name.as_bytes()));
        let is_true = match failure(&outcome) {
            _ if outcome.is_ok() => exists != deletes && (deletes || !existed),
            Some(UserFailure::OutcomeUnknown) => true,
            Some(UserFailure::AlreadyExists) => existed,
            _ => exists == existed,
        };
        assert!(is_true, "seed {seed}: {outcome:?}");
        succeeded += usize::from(outcome.is_ok());
    }
    assert!(succeeded > 100, "{succeeded}");
}

#[test]
fn a_change_causes_no_authentication_failure_and_its_repeat_causes_one() {
    for login in ["admin", "ops"] {
        let mut rig = Rig::new(login);
        let change =
            KeyChange::new().auth(AUTH[OLD], AUTH[NEW]).privacy(PRIVACY[OLD], PRIVACY[NEW]);
        assert_eq!(rig.run("ops", KeyRotation::new(&change)).unwrap(), KeyOutcome::Changed);
        assert_eq!((rig.agent.authentication_failures, rig.keys()), (0, Some([NEW, NEW])));
        assert_eq!(rig.change_keys().unwrap(), KeyOutcome::AlreadyChanged);
        // A client that has its own new keys tries those first.
        assert_eq!(
            (rig.agent.authentication_failures, rig.agent.sets),
            (u32::from(login == "admin"), 1)
        );
    }
}

#[test]
fn a_wrong_old_privacy_key_changes_nothing_although_the_agent_is_silent_about_it() {
    let mut rig = Rig::new("admin");
    let change = KeyChange::new().auth(AUTH[OLD], AUTH[NEW]).privacy("a wrong one", PRIVACY[NEW]);
    assert_eq!(reason(rig.run("ops", KeyRotation::new(&change))), UserFailure::NeitherKeyWorks);
    assert_eq!(rig.agent.sets, 0);
}

#[test]
fn an_agent_that_falls_silent_at_the_set_gives_an_unknown_outcome_and_one_that_is_down_a_timeout() {
    let mut rig = Rig::new("admin");
    rig.network = Box::new(|agent| if agent.sets == 0 { vec![1] } else { vec![] });
    assert_eq!(reason(rig.change_keys()), UserFailure::OutcomeUnknown);
    assert!(matches!(
        *rig.change_keys().unwrap_err(),
        Error::Timeout { may_have_applied: false, .. }
    ));
}

#[test]
fn an_agent_that_says_no_error_and_does_nothing_is_found_out() {
    let mut rig = Rig::new("admin");
    rig.agent.ignores_sets = true;
    assert_eq!(reason(rig.change_keys()), UserFailure::OldKeysInForce);
    assert_eq!(reason(rig.run("new", RowEdit::create(Some("ops"), true))), UserFailure::NotApplied);
    assert_eq!(reason(rig.run("ops", RowEdit::delete())), UserFailure::NotApplied);
    assert_eq!(reason(rig.run("ops", RowEdit::set_active(false))), UserFailure::NotApplied);
}

#[test]
fn a_user_that_another_manager_creates_while_our_set_is_lost_is_not_taken_for_ours() {
    let (mut rig, mut messages) = (Rig::new("admin"), 0);
    rig.network = Box::new(move |agent| {
        messages += 1;
        // The SET follows the discovery and the read.
        if messages != 5 {
            return vec![1];
        }
        agent.users.insert("new".into(), Row::new(None, RowStatus::NotReady));
        Vec::new()
    });
    assert_eq!(
        reason(rig.run("new", RowEdit::create(Some("ops"), true))),
        UserFailure::AlreadyExists
    );
}

#[test]
fn an_agent_that_wants_new_keys_before_it_activates_a_user_gets_them_in_that_order() {
    for template in [Some("admin"), None] {
        let mut rig = Rig::new("admin");
        rig.run("ops", RowEdit::delete()).unwrap();
        rig.agent.is_strict = true;
        assert_eq!(
            rig.run("ops", RowEdit::create(template, true)).unwrap().status,
            RowStatus::NotReady
        );
        if template.is_none() {
            assert_eq!(
                rig.run("ops", RowEdit::clone_from("admin")).unwrap().status,
                RowStatus::NotReady
            );
        }
        assert_eq!(rig.change_keys().unwrap(), KeyOutcome::Unverified);
        rig.run("ops", RowEdit::set_active(true)).unwrap();
        assert_eq!(rig.change_keys().unwrap(), KeyOutcome::AlreadyChanged);
    }
}

#[test]
fn keys_that_cannot_suit_the_user_are_refused_before_any_set() {
    let mut rig = Rig::new("admin");
    rig.ops().status = RowStatus::NotInService;
    for change in [
        CHANGE.clone().auth_protocol(AuthProtocol::Md5),
        CHANGE.clone().priv_protocol(PrivProtocol::Des),
    ] {
        assert_eq!(reason(rig.run("ops", KeyRotation::new(&change))), UserFailure::UnknownProtocol);
    }
    let key = sansnmp_core::manager::users::Key::localized;
    for new in ["short".into(), key(&[0; 20][..]), key(&[1; 19][..])] {
        let error =
            rig.run("ops", KeyRotation::new(&KeyChange::new().auth(AUTH[OLD], new))).unwrap_err();
        assert!(matches!(*error, Error::Config(_)), "{error}");
    }
    assert_eq!(rig.agent.sets, 0);
}
