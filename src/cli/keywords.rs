//! Describes every option, so that `scripts/generate` can write Python's keywords.
//!
//! The description is read from the flags, which are themselves derived from the options' fields.

use std::any::TypeId;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Args, Command};
use serde_json::{Value, json};

use crate::{
    BuildOptions, CheckOptions, FacesOptions, FitOptions, GridOptions, HomogenizeOptions,
    InitOptions, LayerOptions, MapOptions, MergeOptions, MeshOptions, OptimizeOptions,
    ProbeOptions, RecoverOptions, RenderOptions, SliceOptions, SolveOptions, SolverOptions,
    WriteOptions,
};

/// JSON that lists the fields of each struct of options.
pub fn keywords() -> String {
    macro_rules! by_name {
        ($($options:ident),*) => {
            Value::from_iter([$((stringify!($options), fields($options::augment_args))),*])
        };
    }
    let all = by_name!(
        BuildOptions,
        CheckOptions,
        FacesOptions,
        FitOptions,
        GridOptions,
        HomogenizeOptions,
        InitOptions,
        LayerOptions,
        MapOptions,
        MergeOptions,
        MeshOptions,
        OptimizeOptions,
        ProbeOptions,
        RecoverOptions,
        RenderOptions,
        SliceOptions,
        SolveOptions,
        SolverOptions,
        WriteOptions
    );
    all.to_string()
}

fn fields(add_flags: fn(Command) -> Command) -> Value {
    add_flags(Command::new("options")).get_arguments().map(field).collect()
}

fn field(flag: &Arg) -> Value {
    let choices = flag.get_possible_values();
    let is_list =
        matches!(flag.get_action(), ArgAction::Append) || flag.get_value_delimiter().is_some();
    json!({
        "name": flag.get_id().as_str(),
        "help": flag.get_help().map(ToString::to_string),
        "heading": flag.get_help_heading(),
        "type": type_name(flag),
        "is_list": is_list,
        "choices": choices.iter().map(|choice| choice.get_name()).collect::<Vec<_>>(),
    })
}

/// Any other type is read from text.
fn type_name(flag: &Arg) -> &'static str {
    let known = [
        (TypeId::of::<bool>(), "bool"),
        (TypeId::of::<f64>(), "float"),
        (TypeId::of::<u8>(), "int"),
        (TypeId::of::<u32>(), "int"),
        (TypeId::of::<u64>(), "int"),
        (TypeId::of::<usize>(), "int"),
        (TypeId::of::<[u32; 2]>(), "pair"),
        (TypeId::of::<PathBuf>(), "path"),
    ];
    let parsed = flag.get_value_parser().type_id();
    known.into_iter().find(|(id, _)| parsed == *id).map_or("text", |(_, name)| name)
}
