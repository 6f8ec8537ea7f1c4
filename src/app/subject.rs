//! How the app's operations are grouped.

/// Declares one subject of the app: the type that holds its queries, and the type that holds its commands.
///
/// After `subject!(cases: CaseQueries, cases_mut: CaseCommands)`, `app.cases()` gives what only looks, and
/// `app.cases_mut()` gives what changes the store.
macro_rules! subject {
    ($name:ident: $queries:ident) => {
        pub struct $queries<'a> {
            pub(in crate::app) app: &'a $crate::app::App,
        }

        impl $crate::app::App {
            pub fn $name(&self) -> $queries<'_> {
                $queries { app: self }
            }
        }
    };
    (mut $name:ident: $commands:ident) => {
        pub struct $commands<'a> {
            pub(in crate::app) app: &'a mut $crate::app::App,
        }

        impl $crate::app::App {
            pub fn $name(&mut self) -> $commands<'_> {
                $commands { app: self }
            }
        }
    };
    ($name:ident: $queries:ident, $mut_name:ident: $commands:ident) => {
        subject!($name: $queries);
        subject!(mut $mut_name: $commands);
    };
}
pub(super) use subject;
