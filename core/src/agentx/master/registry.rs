//! The subtrees that subagents have registered (RFC 2741 sections 7.1.4 and 7.1.5).

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::pdu::{Region, Terms, error};
use super::session::Dispatch;
use crate::agent::remote::{Query, Range};
use crate::oid::Oid;
use crate::value::Value;
use crate::varbind::VarBind;

/// The agent's own objects count as registered with this priority, which is the default one.
pub const OWN_PRIORITY: u8 = 127;

/// No subagent is ever asked for these, whether or not the agent serves them: the MIBs of the TSM,
/// TLS, the engine, message processing, targets, notifications, the USM, VACM and communities.
pub const SECURITY_SUBTREES: &[&[u32]] = &[
    &[1, 3, 6, 1, 2, 1, 190],
    &[1, 3, 6, 1, 2, 1, 198],
    &[1, 3, 6, 1, 6, 3, 10],
    &[1, 3, 6, 1, 6, 3, 11],
    &[1, 3, 6, 1, 6, 3, 12],
    &[1, 3, 6, 1, 6, 3, 13],
    &[1, 3, 6, 1, 6, 3, 15],
    &[1, 3, 6, 1, 6, 3, 16],
    &[1, 3, 6, 1, 6, 3, 18],
];

/// How many subtrees one session may have, and all together. A range has one for each of its arcs.
const MAX_PER_SESSION: usize = 1 << 17;
const MAX_SUBTREES: usize = 1 << 19;

#[derive(Clone, Copy)]
struct Claim {
    priority: u8,
    session: u32,
    terms: Terms,
}

#[derive(Default)]
pub(super) struct Registry {
    /// For each context and subtree, its claims with the best priority first.
    claims: BTreeMap<Vec<u8>, BTreeMap<Oid, Vec<Claim>>>,
    sessions: BTreeMap<u32, Registrations>,
    count: usize,
}

#[derive(Default)]
struct Registrations {
    /// Each with its context.
    regions: BTreeSet<(Vec<u8>, Region)>,
    subtree_count: usize,
}

impl Region {
    fn subtree_count(&self) -> usize {
        let Some((at, last)) = self.range else { return 1 };
        last.checked_sub(self.subtree.arcs()[at]).map_or(0, |it| (it as usize).saturating_add(1))
    }

    fn subtrees(&self) -> impl Iterator<Item = Oid> {
        (0..self.subtree_count()).map(|step| {
            let step_at = |at| self.range.filter(|it| it.0 == at).map_or(0, |_| step as u32);
            Oid::new(self.subtree.arcs().iter().enumerate().map(|(at, arc)| arc + step_at(at)))
        })
    }
}

impl Registry {
    /// `is_own` says whether the agent serves exactly that subtree itself.
    pub(super) fn add(
        &mut self,
        session: u32,
        context: &[u8],
        region: Region,
        terms: Terms,
        is_own: impl Fn(&Oid) -> bool,
    ) -> Result<(), u16> {
        let (count, priority) = (region.subtree_count(), region.priority);
        let own = self.sessions.entry(session).or_default();
        let room = (MAX_PER_SESSION - own.subtree_count).min(MAX_SUBTREES - self.count);
        if !(1..=room).contains(&count) {
            return Err(error::REQUEST_DENIED);
        }
        let claims = self.claims.entry(context.into()).or_default();
        for subtree in region.subtrees() {
            let is_secure = SECURITY_SUBTREES.iter().any(|it| subtree.arcs().starts_with(it));
            let mut rivals = claims.get(&subtree).into_iter().flatten();
            if is_secure || subtree.is_empty() || subtree.validate().is_err() {
                return Err(error::REQUEST_DENIED);
            } else if rivals.any(|it| it.priority == priority)
                || (priority == OWN_PRIORITY && is_own(&subtree))
            {
                return Err(error::DUPLICATE_REGISTRATION);
            }
        }
        for subtree in region.subtrees() {
            let rivals = claims.entry(subtree).or_insert_with(|| Vec::with_capacity(1));
            let rank = rivals.partition_point(|it| it.priority < priority);
            rivals.insert(rank, Claim { priority, session, terms });
        }
        own.regions.insert((context.into(), region));
        (own.subtree_count, self.count) = (own.subtree_count + count, self.count + count);
        Ok(())
    }

    pub(super) fn remove(
        &mut self,
        session: u32,
        context: &[u8],
        region: Region,
    ) -> Result<(), u16> {
        let own = self.sessions.entry(session).or_default();
        let removed = own.regions.take(&(context.into(), region));
        let (_, region) = removed.ok_or(error::UNKNOWN_REGISTRATION)?;
        own.subtree_count -= region.subtree_count();
        self.remove_claims(context, &region);
        Ok(())
    }

    pub(super) fn remove_all(&mut self, session: u32) {
        for (context, region) in self.sessions.remove(&session).unwrap_or_default().regions {
            self.remove_claims(&context, &region);
        }
    }

    fn remove_claims(&mut self, context: &[u8], region: &Region) {
        let Some(claims) = self.claims.get_mut(context) else { return };
        for subtree in region.subtrees() {
            let Some(rivals) = claims.get_mut(&subtree) else { continue };
            rivals.retain(|it| it.priority != region.priority);
            if rivals.is_empty() {
                claims.remove(&subtree);
            }
        }
        self.count -= region.subtree_count();
    }

    /// RFC 2741 section 7.1.4.1. That the longer subtree wins is left to the agent's routes.
    pub(super) fn authoritative(&self, context: &[u8]) -> impl Iterator<Item = (&Oid, u8, u32)> {
        let claims = self.claims.get(context).into_iter().flatten();
        claims.map(|(subtree, rivals)| (subtree, rivals[0].priority, rivals[0].session))
    }

    /// The answer to a query that only looks past instances that `session` has registered as such.
    /// Nothing lies there, so the subagent is not asked (RFC 2741 section 7.2.1.2).
    pub(super) fn known_ends(&self, session: u32, dispatch: &Dispatch) -> Option<Vec<VarBind>> {
        let Query::Next { ranges, .. } = &dispatch.query else { return None };
        let claims = self.claims.get(&dispatch.context)?;
        let end_of = |Range { start, includes_start, .. }: &Range| {
            let claim = claims.get(start).filter(|_| !includes_start)?[0];
            (claim.session == session && claim.terms.is_instance)
                .then(|| VarBind::new(start.clone(), Value::EndOfMibView))
        };
        ranges.iter().map(end_of).collect()
    }

    /// The r.timeout of each region that a query names, where 0 stands for the session's timeout.
    pub(super) fn timeouts(&self, session: u32, dispatch: &Dispatch) -> Vec<u8> {
        let timeout_at = |oid: &Oid| {
            let claims = self.claims.get(&dispatch.context)?;
            let enclosing = (1..=oid.len()).rev().filter_map(|len| claims.get(&oid.arcs()[..len]));
            enclosing.flatten().find(|it| it.session == session).map(|it| it.terms.timeout)
        };
        let timeout_at = |oid| timeout_at(oid).unwrap_or(0);
        match &dispatch.query {
            Query::Get(names) => names.iter().map(timeout_at).collect(),
            Query::Next { ranges, .. } => ranges.iter().map(|it| timeout_at(&it.start)).collect(),
            Query::Test(bindings) => bindings.iter().map(|it| timeout_at(&it.oid)).collect(),
            _ => Vec::new(),
        }
    }
}
