//! Help for a mistyped name.

/// The known name that `name` was probably meant to be, ignoring letter case.
pub fn closest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    known
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= name.len().div_ceil(3) && distance < name.len())
        .min()
        .map(|(_, candidate)| candidate)
}

/// The message for a `kind` of name that is not among the `known` ones.
pub fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let guess = closest(name, known.iter().copied())
        .map_or(String::new(), |guess| format!(" (did you mean `{guess}`?)"));
    format!("unknown {kind} `{name}`{guess}; the choices are {}", known.join(", "))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_near_name_is_suggested() {
        assert_eq!(super::closest("SEIVE", ["hello", "sieve"]), Some("sieve"));
        assert_eq!(super::closest("zebra", ["hello", "sieve"]), None);
    }
}
