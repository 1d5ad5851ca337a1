//! The routes under `/v1/`, as `docs/service.md` lists them. Users' programs depend on them.

use std::io;
use std::sync::Arc;

use futures_util::TryStreamExt;
use http_body_util::combinators::BoxBody;
use http_body_util::{BodyExt, Full, Limited, StreamBody};
use hyper::body::{Bytes, Frame, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio_util::io::ReaderStream;

use super::{RequestedCell, Shared};
use crate::http::{Described, JobState, Listing, Refusal};
use crate::{ArtifactKey, Hash, StoreError};

const BODY_LIMIT: usize = 4096;

/// About as long as a cube's largest set takes to build, after which the queue has room.
const SECONDS_TO_RETRY: u16 = 2;

type Answer = Response<BoxBody<Bytes, io::Error>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BuildRequest {
    periodic: String,
    order: u32,
    levels: Option<u32>,
    kernel: Option<String>,
    recipe: Option<u32>,
    lengths: Option<Vec<f64>>,
    vectors: Option<Vec<[f64; 3]>>,
    shape: Option<String>,
}

#[derive(Serialize)]
struct JobReport {
    job: String,
    #[serde(flatten)]
    state: JobState,
}

fn reply(status: StatusCode, value: &impl Serialize) -> Answer {
    let text = serde_json::to_string(value).unwrap_or_default() + "\n";
    let mut answer = Response::new(Full::from(text).map_err(|never| match never {}).boxed());
    *answer.status_mut() = status;
    answer.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
    answer
}

pub fn refusal(status: StatusCode, error: impl ToString) -> Answer {
    reply(status, &Refusal { error: error.to_string() })
}

/// A refusal that will not last.
pub fn busy(status: StatusCode, error: impl ToString) -> Answer {
    let mut answer = refusal(status, error);
    answer.headers_mut().insert(header::RETRY_AFTER, SECONDS_TO_RETRY.into());
    answer
}

fn wrong_method(allowed: &'static str) -> Answer {
    let error = format!("this route takes only {allowed}; nothing can be uploaded");
    let mut answer = refusal(StatusCode::METHOD_NOT_ALLOWED, error);
    answer.headers_mut().insert(header::ALLOW, HeaderValue::from_static(allowed));
    answer
}

/// Paths on the server are none of a client's business.
fn failure(error: StoreError) -> Answer {
    match error {
        StoreError::MissingKey(_) | StoreError::MissingHash(_) => refusal(StatusCode::NOT_FOUND, error),
        _ => refusal(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the server cannot use its files; `store verify` there tells why",
        ),
    }
}

/// Keeps work on files from holding up the other connections.
async fn blocking(
    shared: &Arc<Shared>,
    work: impl FnOnce(&Shared) -> Result<Answer, StoreError> + Send + 'static,
) -> Answer {
    let shared = Arc::clone(shared);
    let done = tokio::task::spawn_blocking(move || work(&shared).unwrap_or_else(failure)).await;
    done.unwrap_or_else(|_| refusal(StatusCode::INTERNAL_SERVER_ERROR, "the request crashed"))
}

pub async fn answer(request: Request<Incoming>, shared: &Arc<Shared>) -> Answer {
    let path = request.uri().path().strip_prefix("/v1/").unwrap_or_default();
    let mut parts = path.splitn(2, '/').map(|part| percent_decode_str(part).decode_utf8_lossy().into_owned());
    let (route, name) = (parts.next().unwrap_or_default(), parts.next());
    let reads = matches!(*request.method(), Method::GET | Method::HEAD);
    match (route.as_str(), name.as_deref()) {
        ("builds", None) if request.method() == Method::POST => request_build(request, shared).await,
        ("health", None) if reads => {
            let health = |shared: &Shared| json!({"status": "ok", "builds": shared.token.is_some(), "queue": shared.records.queue_length()});
            blocking(shared, move |shared| Ok(reply(StatusCode::OK, &health(shared)))).await
        }
        ("operators", None) if reads => {
            blocking(shared, |shared| {
                Ok(reply(StatusCode::OK, &Listing { operators: shared.records.catalogue(&shared.store)? }))
            })
            .await
        }
        ("objects", Some(name)) if reads => match name.parse() {
            Ok(hash) => download(hash, shared).await.unwrap_or_else(failure),
            Err(error) => refusal(StatusCode::BAD_REQUEST, error),
        },
        ("keys" | "builds", Some(name)) if reads => {
            match (ArtifactKey::from_name(name), if route == "keys" { look_up } else { job }) {
                (Some(key), describe) => blocking(shared, move |shared| describe(shared, key)).await,
                _ => refusal(StatusCode::BAD_REQUEST, "a key looks like stokes-xyz-order10-levels45-recipe1"),
            }
        }
        ("builds", None) => wrong_method("POST"),
        ("health" | "operators", None) | ("objects" | "keys" | "builds", Some(_)) => wrong_method("GET, HEAD"),
        _ => refusal(
            StatusCode::NOT_FOUND,
            "the routes are /v1/health, operators, keys/KEY, objects/HASH, builds and builds/KEY",
        ),
    }
}

fn look_up(shared: &Shared, key: ArtifactKey) -> Result<Answer, StoreError> {
    let entry = shared.store.find(&key)?;
    Ok(reply(StatusCode::OK, &Described { hash: entry.hash.to_string(), key: key.into(), bytes: entry.bytes }))
}

fn job(shared: &Shared, key: ArtifactKey) -> Result<Answer, StoreError> {
    let state = match shared.records.state(&key) {
        None | Some(JobState::Done { .. }) => JobState::Done { hash: shared.store.find(&key)?.hash.to_string() },
        Some(state) => state,
    };
    Ok(reply(StatusCode::OK, &JobReport { job: key.to_string(), state }))
}

async fn download(hash: Hash, shared: &Shared) -> Result<Answer, StoreError> {
    let path = shared.store.path_of(&hash);
    let size = tokio::fs::metadata(&path)
        .await
        .ok()
        .filter(|metadata| metadata.is_file())
        .ok_or(StoreError::MissingHash(hash))?
        .len();
    let file = tokio::fs::File::open(&path).await.map_err(StoreError::io(&path))?;
    let mut answer =
        Response::new(BodyExt::boxed(StreamBody::new(ReaderStream::with_capacity(file, 1 << 18).map_ok(Frame::data))));
    answer.headers_mut().insert(header::CONTENT_LENGTH, size.into());
    answer.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static("application/octet-stream"));
    Ok(answer)
}

async fn request_build(request: Request<Incoming>, shared: &Arc<Shared>) -> Answer {
    let Some(token) = shared.token else {
        return refusal(StatusCode::FORBIDDEN, "this server was started without a token, and builds nothing");
    };
    let offered = request
        .headers()
        .get(header::AUTHORIZATION)
        .and_then(|value| value.as_bytes().split_at_checked("Bearer ".len()));
    if !offered
        .is_some_and(|(scheme, offered)| scheme.eq_ignore_ascii_case(b"Bearer ") && blake3::hash(offered) == token)
    {
        let mut answer = refusal(StatusCode::UNAUTHORIZED, "a build needs the server's bearer token");
        answer.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        return answer;
    }
    let too_large = || refusal(StatusCode::PAYLOAD_TOO_LARGE, format!("a request may have {BODY_LIMIT} bytes"));
    if hyper::body::Body::size_hint(request.body()).lower() > BODY_LIMIT as u64 {
        return too_large();
    }
    let body =
        match tokio::time::timeout(shared.limits.idle, Limited::new(request.into_body(), BODY_LIMIT).collect()).await {
            Err(_) => return refusal(StatusCode::REQUEST_TIMEOUT, "the request took too long"),
            Ok(Err(_)) => return too_large(),
            Ok(Ok(body)) => body.to_bytes(),
        };
    match requested_key(&body, shared) {
        Ok(key) => blocking(shared, move |shared| start_job(shared, &key)).await,
        Err(reason) => refusal(StatusCode::BAD_REQUEST, reason),
    }
}

fn requested_key(body: &[u8], shared: &Shared) -> Result<ArtifactKey, String> {
    let asked: BuildRequest = serde_json::from_slice(body).map_err(|error| error.to_string())?;
    let key = shared.builder.key(&asked.periodic, asked.order, asked.levels)?;
    if asked.kernel.is_some_and(|kernel| kernel != key.kernel)
        || asked.recipe.is_some_and(|recipe| recipe != key.recipe)
    {
        return Err(format!("this server builds `{}` operators of recipe {}", key.kernel, key.recipe));
    }
    let cells = [
        asked.lengths.map(RequestedCell::Lengths),
        asked.vectors.map(RequestedCell::Vectors),
        asked.shape.map(RequestedCell::Shape),
    ];
    match &cells.into_iter().flatten().collect::<Vec<_>>()[..] {
        [] => Ok(key),
        [cell] => shared.builder.key_for_cell(key, cell),
        _ => Err("give only one of `lengths`, `vectors` and `shape`".to_owned()),
    }
}

fn start_job(shared: &Shared, key: &ArtifactKey) -> Result<Answer, StoreError> {
    let report = |status, state| reply(status, &JobReport { job: key.to_string(), state });
    if let Some(hash) = shared.sound_artifact(key) {
        return Ok(report(StatusCode::OK, JobState::Done { hash: hash.to_string() }));
    }
    let Some(state) = shared.records.enqueue(key, shared.limits.queue)? else {
        return Ok(busy(
            StatusCode::TOO_MANY_REQUESTS,
            format!("the queue is full with {} builds; ask again later", shared.limits.queue),
        ));
    };
    let _ = shared.wake.send(Ok(()));
    Ok(report(StatusCode::ACCEPTED, state))
}
