//! Runs Gmsh on a STEP file, and caches its output on disk.
//!
//! Gmsh works in a folder of its own, on a copy of the file under a fixed name, and without a
//! shell. So nothing that a user has named can become code. Output is cached under the hash of the
//! file's contents and the script, so a changed file never finds an old entry. An entry also has a
//! fingerprint of the Gmsh that made it, and is made again for another Gmsh.

use std::env;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::math::brief;
use isograde_core::run::{self, Context};
use sha2::{Digest, Sha256};

use crate::text;

pub const INPUT: &str = "part.step";
pub const REPORT: &str = "report.txt";
pub const FACETS: &str = "facets.stl";
const SCRIPT: &str = "script.geo";
const LOG: &str = "log.txt";

const PROGRAM_VARIABLE: &str = "ISOGRADE_GMSH";
const TIMEOUT_VARIABLE: &str = "ISOGRADE_GMSH_TIMEOUT";
const CACHE_VARIABLE: &str = "ISOGRADE_CACHE";
/// How often to check whether Gmsh has ended or the work has been cancelled.
const POLL: Duration = Duration::from_millis(10);
/// Separates the fingerprint, the report and the facets in a cache file.
const SEPARATOR: char = '\0';

/// One STEP file, ready for scripts to be run on it.
pub struct Gmsh {
    path: PathBuf,
    contents: Vec<u8>,
    hash: Sha256,
}

/// A temporary folder that is deleted when this is dropped, or when a signal ends the process.
struct ScratchFolder(tempfile::TempDir, Context);

/// A process that ends when this is dropped.
struct Running(Child);

impl Gmsh {
    pub fn new(path: &Path, contents: Vec<u8>) -> Self {
        Self { path: path.to_owned(), hash: Sha256::new_with_prefix(&contents), contents }
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::reading(&self.path, cause)
    }

    /// The report and the STL facets that `script` writes, from the cache if they are there.
    pub fn run(&self, script: &str) -> Result<[String; 2]> {
        let hash = self.hash.clone().chain_update(script).finalize();
        let name: String = hash.iter().map(|byte| format!("{byte:02x}")).collect();
        let cache_file = cache_folder().map(|folder| folder.join(format!("step-{name}.gz")));
        let program = self.program();
        let fingerprint = program.as_deref().ok().map(fingerprint_of);
        if let Some(answer) =
            cache_file.as_deref().and_then(|path| read_cached(path, fingerprint.as_deref()))
        {
            return Ok(answer);
        }
        let answer = self.execute(&program?, script)?;
        // A cache that cannot be written costs only time.
        let _ = cache_file
            .zip(fingerprint)
            .map(|(path, fingerprint)| write_cached(&path, &fingerprint, &answer));
        Ok(answer)
    }

    fn execute(&self, program: &Path, script: &str) -> Result<[String; 2]> {
        let failed = |cause: io::Error| Error::failure(format!("cannot run Gmsh: {cause}"));
        let seconds = time_limit()?;
        let scratch = ScratchFolder::new().map_err(failed)?;
        let folder = scratch.0.path();
        fs::write(folder.join(INPUT), &self.contents).map_err(failed)?;
        fs::write(folder.join(SCRIPT), script).map_err(failed)?;
        let mut running = start(program, folder).map_err(|cause| {
            Error::failure(format!("cannot run Gmsh as {}: {cause}", program.display()))
        })?;
        let started = Instant::now();
        let status = loop {
            std::thread::sleep(POLL);
            run::checkpoint()?;
            if let Some(status) = running.0.try_wait().map_err(failed)? {
                break status;
            }
            if started.elapsed().as_secs_f64() > seconds {
                return Err(self.timed_out(seconds));
            }
        };
        let read = |name| {
            let bytes = text::read_bytes(&folder.join(name), limits::DATA_BYTES)?;
            Ok::<_, Error>(String::from_utf8_lossy(&bytes).replace(SEPARATOR, " "))
        };
        let log = read(LOG)?;
        match (read(REPORT), read(FACETS)) {
            (Ok(report), Ok(facets)) if status.success() && first_error(&log).is_none() => {
                Ok([report, facets])
            }
            _ => Err(self.failure(status, &log)),
        }
    }

    /// Finds Gmsh: the program that `ISOGRADE_GMSH` names, or else `gmsh` on the `PATH`.
    fn program(&self) -> Result<PathBuf> {
        let given = env::var_os(PROGRAM_VARIABLE).filter(|name| !name.is_empty());
        let name = PathBuf::from(given.unwrap_or_else(|| "gmsh".into()));
        let mut candidates = vec![name.clone()];
        if name.components().count() == 1 {
            let search = env::var_os("PATH").unwrap_or_default();
            let own = name.with_extension(env::consts::EXE_EXTENSION);
            candidates = env::split_paths(&search).map(|folder| folder.join(&own)).collect();
        }
        let found = candidates.into_iter().find(|path| path.is_file());
        found.and_then(|path| std::path::absolute(path).ok()).ok_or_else(|| {
            let (file, name) = (self.path.display(), name.display());
            Error::input(format!("reading {file} needs Gmsh, and `{name}` is not found")).help(
                format!(
                    "install it with `pip install gmsh` or `apt install gmsh`, or set \
                 {PROGRAM_VARIABLE} to its path; or export the part as .3mf or .stl"
                ),
            )
        })
    }

    fn timed_out(&self, seconds: f64) -> Error {
        let (seconds, file) = (brief(seconds, 4), self.path.display());
        Error::failure(format!("Gmsh passed its time limit of {seconds} s on {file}")).help(format!(
            "use a larger `tolerance`, pick one `body`, or set {TIMEOUT_VARIABLE} to more seconds; \
             or export the part as .3mf or .stl"
        ))
    }

    fn failure(&self, status: ExitStatus, log: &str) -> Error {
        let last = log.lines().rev().find(|line| !line.trim().is_empty());
        let words = first_error(log).or(last).map_or(status.to_string(), plain);
        self.error(format!("Gmsh failed: {words:.300}"))
            .help("see whether Gmsh 4.8 or later opens it; or export the part as .3mf or .stl")
    }
}

/// A line of the log without the colour codes and the stars that OpenCASCADE puts around it.
fn plain(line: &str) -> String {
    let mut pieces = line.split('\u{1b}');
    let first = pieces.next();
    let uncoloured = pieces.map(|piece| piece.split_once('m').map_or(piece, |(_, rest)| rest));
    let text: String = first.into_iter().chain(uncoloured).collect();
    text.trim_matches(['*', ' ']).to_owned()
}

/// The log's first error. The exit status is not enough, since Gmsh goes on after an error, and
/// OpenCASCADE after an entity that it cannot parse.
fn first_error(log: &str) -> Option<&str> {
    log.lines().find(|line| line.starts_with("Error") || line.contains("*** ERR"))
}

fn start(program: &Path, folder: &Path) -> io::Result<Running> {
    let log = File::create(folder.join(LOG))?;
    // PyPI's `gmsh` is a script, which needs the Python beside it.
    let search = env::var_os("PATH").unwrap_or_default();
    let search = program.parent().map(Path::to_owned).into_iter().chain(env::split_paths(&search));
    let mut command = Command::new(program);
    command.args([SCRIPT, "-parse_and_exit", "-v", "2"]).current_dir(folder);
    command.envs(env::join_paths(search).map(|search| ("PATH", search)));
    // This keeps Gmsh from reading the user's own options.
    command.env("GMSH_HOME", folder);
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).spawn().map(Running)
}

fn time_limit() -> Result<f64> {
    let Some(given) = env::var_os(TIMEOUT_VARIABLE) else { return Ok(limits::GMSH_SECONDS) };
    let given = given.to_string_lossy();
    given.trim().parse().ok().filter(|seconds| *seconds > 0.0).ok_or_else(|| {
        Error::input(format!("{TIMEOUT_VARIABLE} must be a number of seconds, but is `{given}`"))
    })
}

/// An empty `ISOGRADE_CACHE` turns the cache off.
fn cache_folder() -> Option<PathBuf> {
    let folder = |name| env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
    if env::var_os(CACHE_VARIABLE).is_some() {
        return folder(CACHE_VARIABLE);
    }
    let usual = folder("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
    Some(usual?.join("isograde"))
}

/// The program's path, size and time, which change when Gmsh is reinstalled. Asking it for its
/// version would take as long as reading a small part.
fn fingerprint_of(program: &Path) -> String {
    let about = fs::metadata(program).map(|about| (about.len(), about.modified().ok()));
    format!("{:?} {:?}", program.canonicalize().ok(), about.ok())
}

/// A cached report and facets. `None` if the entry is missing, damaged or from another Gmsh. If no
/// Gmsh is installed, `fingerprint` is `None` and any entry is accepted.
fn read_cached(path: &Path, fingerprint: Option<&str>) -> Option<[String; 2]> {
    let mut text = String::new();
    GzDecoder::new(File::open(path).ok()?).read_to_string(&mut text).ok()?;
    let (own_fingerprint, answer) = text.split_once(SEPARATOR)?;
    let (report, facets) = answer.split_once(SEPARATOR)?;
    fingerprint
        .is_none_or(|fingerprint| fingerprint == own_fingerprint)
        .then(|| [report.to_owned(), facets.to_owned()])
}

fn write_cached(path: &Path, fingerprint: &str, [report, facets]: &[String; 2]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut packed = GzEncoder::new(tempfile::NamedTempFile::new_in(folder)?, Compression::fast());
    write!(packed, "{fingerprint}{SEPARATOR}{report}{SEPARATOR}{facets}")?;
    packed.finish()?.persist(path)?;
    Ok(())
}

impl ScratchFolder {
    fn new() -> io::Result<Self> {
        let run = Context::current();
        let folder = tempfile::Builder::new().prefix("isograde-").tempdir()?;
        run.unfinished().push(folder.path().to_owned());
        Ok(Self(folder, run))
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        self.1.unfinished().retain(|folder| folder != self.0.path());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
