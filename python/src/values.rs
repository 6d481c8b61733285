//! Turns plain Python values into the library's.

use std::path::PathBuf;

use isograde::Points;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyInt, PyList, PyString, PyTuple};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::runner::{bad_input, exception};

/// The package has made `value` plain, and limited its depth.
pub fn plain(value: &Bound<PyAny>) -> PyResult<Value> {
    if value.is_none() {
        Ok(Value::Null)
    } else if value.is_instance_of::<PyBool>() {
        value.extract().map(Value::Bool)
    } else if value.is_instance_of::<PyString>() {
        value.extract().map(Value::String)
    } else if let Ok(entries) = value.cast::<PyDict>() {
        entries.iter().map(|(key, value)| Ok((key.extract::<String>()?, plain(&value)?))).collect()
    } else if let Ok(items) = value.cast::<PyList>() {
        items.iter().map(|item| plain(&item)).collect()
    } else {
        number(value)
    }
}

fn number(value: &Bound<PyAny>) -> PyResult<Value> {
    if value.is_instance_of::<PyInt>() {
        let whole = value.extract::<i64>().map(Value::from);
        if let Ok(whole) = whole.or_else(|_| value.extract::<u64>().map(Value::from)) {
            return Ok(whole);
        }
    }
    // JSON has no NaN. As text it reaches the check that can say where it stands.
    let number: f64 = value.extract()?;
    Ok(if number.is_finite() { number.into() } else { number.to_string().into() })
}

/// An operation's options, from a dictionary of its keywords.
pub fn options<T: DeserializeOwned>(given: &Bound<PyAny>) -> PyResult<T> {
    let given = plain(given)?;
    T::deserialize(&given).map_err(|cause| {
        // serde does not say which entry it stumbled over.
        let fails_alone = |(key, value): &(&String, &Value)| {
            T::deserialize(&Value::from_iter([(key.as_str(), (*value).clone())])).is_err()
        };
        match given.as_object().into_iter().flatten().find(fails_alone) {
            Some((key, _)) => bad_input(format!("`{key}`: {cause}")),
            None => bad_input(cause.to_string()),
        }
    })
}

/// From an array of shape (n, 3), from two ends and a count, or from a path.
pub fn points(given: &Bound<PyAny>) -> PyResult<Points> {
    if let Ok(array) = given.extract::<PyReadonlyArray2<f64>>() {
        return rows_of_three(&array).map(Points::At);
    }
    if given.is_instance_of::<PyTuple>() {
        return given.extract().map(|(ends, count)| Points::Line(ends, count));
    }
    given.extract::<PathBuf>().map(Points::File)
}

pub fn rows_of_three(array: &PyReadonlyArray2<f64>) -> PyResult<Vec<[f64; 3]>> {
    /// Every operation makes one more copy of its own.
    const BYTES_PER_POINT: usize = 2 * size_of::<[f64; 3]>();
    let array = array.as_array();
    if array.ncols() != 3 {
        return Err(bad_input("each point needs x, y and z"));
    }
    let bytes = array.nrows() as f64 * BYTES_PER_POINT as f64;
    isograde::binding::require_memory(bytes, "so many points", "give fewer at a time")
        .map_err(exception)?;
    Ok(array.outer_iter().map(|row| [row[0], row[1], row[2]]).collect())
}
