//! The bindings of a large SET by name. The test of each binding looks at others of the same row, and
//! a scan for each would make the SET quadratic.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use once_cell::race::OnceBox;

use crate::oid::Oid;
use crate::value::ValueRef;
use crate::varbind::VarBinds;

/// Up to this many bindings are quicker to scan than to index.
pub(super) const FEW_BINDINGS: usize = 16;

pub(super) struct BindingIndex {
    /// The address and the length of the SET's encoded bindings, which outlive the index.
    encoded: (usize, usize),
    /// Each name and the offset of its binding, in order. It is built when a handler first needs it.
    sorted: OnceBox<Vec<(Oid, usize)>>,
}

fn location(bindings: &VarBinds<'_>) -> (usize, usize) {
    (bindings.encoded().as_ptr().addr(), bindings.encoded().len())
}

impl BindingIndex {
    pub(super) fn new(bindings: &VarBinds<'_>) -> Self {
        Self { encoded: location(bindings), sorted: OnceBox::new() }
    }

    /// Whether these are the SET's own bindings. A handler that wraps another may pass it a copy of the
    /// request with other bindings.
    pub(super) fn is_of(&self, bindings: &VarBinds<'_>) -> bool {
        self.encoded == location(bindings)
    }

    /// The value of the last of `bindings` whose name consists of `parts`. It must be the index
    /// [of](Self::is_of) those bindings.
    pub(super) fn last_value<'a>(
        &self,
        bindings: &VarBinds<'a>,
        parts: &[&[u32]],
    ) -> Option<ValueRef<'a>> {
        let sorted = self.sorted.get_or_init(|| {
            let (mut rest, mut sorted) = (bindings.clone(), Vec::with_capacity(bindings.len()));
            while let offset = bindings.encoded().len() - rest.encoded().len()
                && let Some((name, _)) = rest.next_undecoded()
            {
                sorted.push((name.into(), offset));
            }
            sorted.sort_unstable();
            Box::new(sorted)
        });
        let wanted = Oid::new(parts.iter().copied().flatten().copied());
        let (name, offset) = sorted[..sorted.partition_point(|it| it.0 <= wanted)].last()?;
        let encoded = bindings.encoded().get(*offset..).filter(|_| *name == wanted)?;
        Some(VarBinds::from_checked(encoded, 1).next()?.value)
    }
}

/// It shows no names, since those of the standard tables may have a community in them.
impl fmt::Debug for BindingIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BindingIndex").finish_non_exhaustive()
    }
}
