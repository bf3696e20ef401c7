//! ILIKE, GLOB, SIMILAR TO, and the SUBSTRING that SIMILAR picks out.

use super::operands::{Operands, compile};
use super::posix::Translation;
use super::reader::Reader;
use super::wildcards::{self, ANY_RUN, whole};
use crate::charset::Collation;
use crate::error::Result;
use crate::sql::operation::function::Takes::Octets;
use crate::sql::operation::function::{Call, Function};
use crate::sql::operation::like::like_operands;
use crate::sql::state::{self, error};
use crate::sql::value::{Datum, Origin, Value};

pub static PREDICATES: &[Function] = &[
    Function::new("ILIKE OPERATOR", &[Octets, Octets, Octets], ilike).optional(1).searching(),
    Function::new("GLOB OPERATOR", &[Octets, Octets], glob).searching(),
    Function::new("SIMILAR TO", &[Octets, Octets, Octets], similar_to).optional(1).searching(),
    Function::new("SUBSTRING SIMILAR", &[Octets, Octets, Octets], substring).searching(),
];

fn ilike(call: &Call) -> Result<Datum> {
    let mut operands = Operands::new(call)?;
    if let Value::Text(text) = &operands.aligned[0].value {
        if !operands.ignores_case() {
            let value = text.with_collation(Collation::UnicodeCi).into();
            operands.aligned[0] = Datum { value, origin: Origin::Collated };
        }
        return like_operands(operands.aligned, call);
    }
    let escape = operands.escape(None)?;
    if escape.is_none() && call.len() > 2 {
        return Err(error(state::BAD_ESCAPE_OCTET, "ESCAPE takes one octet"));
    }
    matches_whole(call, &operands, true, |reader| wildcards::like(reader, escape))
}

fn glob(call: &Call) -> Result<Datum> {
    let operands = Operands::new(call)?;
    matches_whole(call, &operands, operands.ignores_case(), |reader| Ok(wildcards::glob(reader)))
}

fn similar_to(call: &Call) -> Result<Datum> {
    let operands = Operands::new(call)?;
    matches_whole(call, &operands, operands.ignores_case(), |reader| {
        let mut parts = wildcards::similar(reader, operands.escape(Some('\\'))?)?;
        if parts.len() > 1 {
            let mut joined = Translation::default();
            parts.iter().for_each(|part| joined.atom(&format!("(?:{})", part.text)));
            return Ok(joined);
        }
        Ok(parts.pop().unwrap_or_default())
    })
}

fn matches_whole(
    call: &Call,
    operands: &Operands,
    ignores_case: bool,
    translate: impl FnOnce(&mut Reader) -> Result<Translation>,
) -> Result<Datum> {
    let regexes = operands.compiled(call, || {
        let mut reader = operands.pattern()?;
        let text = whole(&translate(&mut reader)?);
        Ok(vec![compile(&reader, &text, ignores_case, false)?])
    })?;
    regexes[0].is_match(operands.bytes()?).map(Datum::computed)
}

/// The first part takes as little as it can, and then the middle as much.
fn substring(call: &Call) -> Result<Datum> {
    let operands = Operands::new(call)?;
    let regexes = operands.compiled(call, || {
        let mut reader = operands.pattern()?;
        let parts = wildcards::similar(&mut reader, operands.escape(None)?)?;
        let texts: Vec<_> = parts.iter().map(|part| part.text.as_str()).collect();
        let [first, middle, last] = match texts[..] {
            [first, middle, last] => [first, middle, last],
            [first, middle] => [first, middle, ""],
            _ => ["", texts[0], ""],
        };
        let tie = |part: &str, anchor| match part {
            ANY_RUN => Some(""),
            "" => Some(anchor),
            _ => None,
        };
        let texts = match (tie(first, r"\A"), tie(last, r"\z")) {
            // The middle is then simply the longest match that starts first.
            (Some(start), Some(end)) => vec![format!("{start}(?:{middle}){end}")],
            _ => {
                let rest = format!("(?:{middle})(?:{last})");
                vec![
                    format!(r"\A(?:{first}){rest}\z"),
                    first.into(),
                    rest,
                    middle.into(),
                    last.into(),
                ]
            }
        };
        texts.iter().map(|text| compile(&reader, text, operands.ignores_case(), false)).collect()
    })?;
    let bytes = operands.bytes()?;
    let range = match &regexes[..] {
        [all, first, rest, middle, last] => {
            let start = match all.is_match(&bytes)? {
                true => first.split(rest, &bytes, 0..bytes.len(), false)?,
                false => None,
            };
            let end = start.map(|start| middle.split(last, &bytes, start..bytes.len(), true));
            start.zip(end.transpose()?.flatten()).map(|(start, end)| start..end)
        }
        _ => regexes[0].matches_from(bytes.clone(), 0, operands.is_text).next().transpose()?,
    };
    operands.part(&bytes, range)
}
