//! Changes to how values are stored, which must change no value.

use lobstore::Result;
use lobstore::folder::RewriteOptions;
use lobstore_tests::any_settings;

use crate::actor::Actor;

/// Every other operation then writes compressed values, and joins them to plain ones.
pub fn change_default(actor: &mut Actor) -> Result<()> {
    actor.store.set_default_settings(any_settings(&mut actor.rng))
}

pub fn rewrite(actor: &mut Actor) -> Result<()> {
    let settings = any_settings(&mut actor.rng);
    let report = RewriteOptions::new().settings(settings).rewrite(&actor.store, drop)?;
    assert!(report.failed == 0 || actor.has_met_failure(), "a rewrite met damage");
    Ok(())
}
