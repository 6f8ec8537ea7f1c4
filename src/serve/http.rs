//! The HTTP routes. A post is answered after its commit.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::{Request, StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use serde_json::{Value, json};
use sha1::{Digest, Sha1};
use subtle::ConstantTimeEq;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::worker::Worker;
use super::{Listener, POLL, Service, metrics};
use crate::Error;
use crate::app::{App, CaseFilter, Depth, Feeder, Gateway, IngestSummary, ReadOptions, Source, posted_records};
use crate::model::{CaseId, CaseStatus, Word};
use crate::report::json;

const MAX_CONNECTIONS: usize = 64;
const MAX_RECORDS_BYTES: usize = 32 << 20;
/// How many bodies of records are in memory at once.
const MAX_POSTS: usize = 8;
const MAX_MESSAGES_BYTES: usize = 1 << 20;
const MAX_CASES: u64 = 10_000;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);

const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 64 << 10;

type Response = hyper::Response<Full<Bytes>>;
type Refusal = (StatusCode, String);

struct Routes {
    /// The token is kept as a digest, so that comparing takes the same time whatever the lengths.
    token: Option<Vec<u8>>,
    reading: ReadOptions,
    posts: Semaphore,
    feeder: Worker<Feeder>,
    gateway: Worker<Gateway>,
    reader: Worker<App>,
}

pub fn serve(service: &Service, app: &App, stop: &AtomicBool) -> Result<()> {
    // Each kind of request has a connection of its own, so that a long post holds up no gateway message.
    let feeder = app.reopen()?;
    let gateway = app.reopen()?;
    let reader = app.reopen()?;
    let routes = Arc::new(Routes {
        token: service.token.as_ref().map(|token| Sha1::digest(token.as_bytes()).to_vec()),
        reading: service.reading,
        posts: Semaphore::new(MAX_POSTS),
        feeder: Worker::start(|| Feeder::new(feeder)),
        gateway: Worker::start(|| Gateway::new(gateway)),
        reader: Worker::start(|| reader),
    });
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = TcpListener::bind(service.listen)
            .await
            .with_context(|| format!("cannot listen on {}; give --listen another address", service.listen))?;
        tracing::info!("listening on http://{}", listener.local_addr()?);
        let room = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        let shutdown = GracefulShutdown::new();
        while !stop.load(Ordering::Relaxed) {
            let Ok(permit) = timeout(POLL, Arc::clone(&room).acquire_owned()).await else { continue };
            let Ok(Ok((stream, _))) = timeout(POLL, listener.accept()).await else { continue };
            let routes = Arc::clone(&routes);
            let answer = hyper::service::service_fn(move |request| {
                let routes = Arc::clone(&routes);
                async move {
                    let response = routes.answer(request).await;
                    Ok::<_, Infallible>(
                        response.unwrap_or_else(|(status, error)| lines(status, [json!({ "error": error })])),
                    )
                }
            });
            let mut builder = http1::Builder::new();
            builder.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT).max_buf_size(MAX_HEADER_BYTES);
            let connection = shutdown.watch(builder.serve_connection(TokioIo::new(stream), answer));
            tokio::spawn(async move {
                // A connection that breaks is its client's affair.
                let _ = connection.await;
                drop(permit);
            });
        }
        // What has not been answered by then was not promised.
        let _ = timeout(SHUTDOWN_TIMEOUT, shutdown.shutdown()).await;
        Ok(())
    })
}

fn reply(status: StatusCode, kind: &'static str, body: String) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    response.headers_mut().insert(header::CONTENT_TYPE, header::HeaderValue::from_static(kind));
    response
}

fn lines(status: StatusCode, values: impl IntoIterator<Item = Value>) -> Response {
    reply(status, "application/json", values.into_iter().map(|value| value.to_string() + "\n").collect())
}

/// A client takes 404 to mean that the case is gone, so a store that fails must never be answered with it.
fn failed(error: anyhow::Error) -> Refusal {
    let error = Error::classify(error);
    let status = if error.is_missing_case() { StatusCode::NOT_FOUND } else { StatusCode::SERVICE_UNAVAILABLE };
    (status, error.to_string())
}

/// A switch keeps no copy of what was answered with a 2xx, so a post of which nothing could be kept must not get one.
fn post_status(summary: &IngestSummary) -> StatusCode {
    let kept = summary.tally.stored + summary.tally.duplicates + summary.tally.call_events;
    let not_understood = summary.tally.rejected + summary.skipped;
    let is_lost = summary.failed > 0 || (kept == 0 && not_understood > 0);
    if is_lost { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK }
}

/// Gives the value of `name` in a query.
fn parameter(pairs: &[u8], name: &str) -> Option<Vec<u8>> {
    let value =
        pairs.split(|byte| *byte == b'&').find_map(|pair| pair.strip_prefix(name.as_bytes())?.strip_prefix(b"="))?;
    let spaced: Vec<_> = value.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    Some(percent_encoding::percent_decode(&spaced).collect())
}

async fn body(request: Request<Incoming>, max_bytes: usize) -> Result<Bytes, Refusal> {
    let too_large =
        || (StatusCode::PAYLOAD_TOO_LARGE, format!("the body is over {} MiB; send it in parts", max_bytes >> 20));
    if hyper::body::Body::size_hint(request.body()).lower() > max_bytes as u64 {
        return Err(too_large());
    }
    match timeout(REQUEST_TIMEOUT, Limited::new(request.into_body(), max_bytes).collect()).await {
        Ok(Ok(whole)) => Ok(whole.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(_)) => Err((StatusCode::BAD_REQUEST, "the body was cut short, and nothing of it was stored".into())),
        Err(_) => Err((StatusCode::REQUEST_TIMEOUT, "the body took over 30 s, and nothing of it was stored".into())),
    }
}

fn header_text(request: &Request<Incoming>, name: header::HeaderName) -> Option<&str> {
    request.headers().get(name)?.to_str().ok()
}

/// With no token, a web page that the user visits must not be able to reach the service. A page's request has an
/// Origin, or else names the page's own host.
fn admit_without_token(request: &Request<Incoming>) -> Result<(), Refusal> {
    if request.uri().path() == "/gateway" {
        return Err((StatusCode::FORBIDDEN, "gateway messages need a token; start serve with --token-file".into()));
    }

    let is_local = |name: &str| {
        name == "localhost" || name.trim_matches(['[', ']']).parse().is_ok_and(|address: IpAddr| address.is_loopback())
    };
    let host = header_text(request, header::HOST).and_then(|host| host.parse::<hyper::http::uri::Authority>().ok());
    if header_text(request, header::ORIGIN).is_some() || host.is_some_and(|host| !is_local(host.host())) {
        return Err((StatusCode::FORBIDDEN, "with no token, only this machine's scripts are served".into()));
    }
    Ok(())
}

/// Gives a request's bearer token, or its password. FreeSWITCH can only send a name and a password.
fn given_token(request: &Request<Incoming>) -> Vec<u8> {
    let Some((scheme, credentials)) =
        header_text(request, header::AUTHORIZATION).and_then(|value| value.split_once(' '))
    else {
        return Vec::new();
    };
    if !scheme.eq_ignore_ascii_case("basic") {
        return credentials.trim().into();
    }
    let name_and_password = base64::Engine::decode(&base64::prelude::BASE64_STANDARD, credentials).unwrap_or_default();
    name_and_password.splitn(2, |byte| *byte == b':').nth(1).unwrap_or_default().to_vec()
}

impl Routes {
    fn admit(&self, request: &Request<Incoming>) -> Result<(), Refusal> {
        let Some(token) = &self.token else { return admit_without_token(request) };
        if bool::from(Sha1::digest(given_token(request)).as_slice().ct_eq(token)) {
            Ok(())
        } else {
            Err((StatusCode::UNAUTHORIZED, "send the token as `Authorization: Bearer TOKEN`".into()))
        }
    }

    async fn answer(&self, request: Request<Incoming>) -> Result<Response, Refusal> {
        let method = request.method().clone();
        let uri = request.uri().clone();
        // Its handle, which only that call's origin was given, stands in for the token.
        if let Some(handle) = uri.path().strip_prefix("/answers/").map(str::to_owned) {
            let answer = self.reader.run(move |app| app.domains().parked_answer(&handle)).await.map_err(failed)?;
            let answer =
                answer.ok_or((StatusCode::NOT_FOUND, "there is no such answer; each is kept for a day".into()))?;
            return Ok(reply(StatusCode::OK, "text/plain", hex::encode(answer)));
        }
        if uri.path() != "/health" {
            self.admit(&request)?;
        }
        let case_id = uri.path().strip_prefix("/cases/").and_then(|id| id.parse().ok());
        match (method.as_str(), uri.path(), case_id) {
            ("GET", "/health", _) => {
                self.reader.run(|app| app.locale()).await.map_err(failed)?;
                Ok(lines(StatusCode::OK, [json!({ "status": "ok" })]))
            }
            ("GET", "/metrics", _) => {
                let text = self.reader.run(|app| metrics::text(app)).await.map_err(failed)?;
                Ok(reply(StatusCode::OK, "text/plain; version=0.0.4", text))
            }
            ("GET", "/cases", _) => self.cases(uri.query().unwrap_or_default()).await,
            ("GET", _, Some(id)) => {
                let describe = move |app: &mut App| Ok(json::case_file(&app.cases().file(CaseId(id), Depth::SCREEN)?));
                let case = self.reader.run(describe).await.map_err(failed)?;
                Ok(lines(StatusCode::OK, [case]))
            }
            ("POST", "/records", _) => self.records(request).await,
            ("POST", "/gateway", _) => {
                let messages = body(request, MAX_MESSAGES_BYTES).await?;
                let replies = self.gateway.run(move |gateway| gateway.answer_lines(&messages)).await.map_err(failed)?;
                Ok(lines(StatusCode::OK, replies))
            }
            (_, "/health" | "/metrics" | "/cases" | "/records" | "/gateway", _) => {
                Err((StatusCode::METHOD_NOT_ALLOWED, format!("{method} is not for this route")))
            }
            _ => Err((
                StatusCode::NOT_FOUND,
                "the routes are POST /records and /gateway, and GET /cases, /cases/ID, /health and /metrics".into(),
            )),
        }
    }

    async fn cases(&self, query: &str) -> Result<Response, Refusal> {
        let [status, words, limit] = ["status", "filter", "limit"]
            .map(|name| parameter(query.as_bytes(), name).map(|value| String::from_utf8_lossy(&value).into_owned()));
        let wrong = |cause: &str| (StatusCode::BAD_REQUEST, cause.to_owned());
        let status =
            status.map(|word| CaseStatus::from_word(&word).ok_or(wrong("status is open or closed"))).transpose()?;
        let limit = limit.map_or(Ok(MAX_CASES), |text| text.parse().map_err(|_| wrong("limit is a whole number")))?;
        let list = move |app: &mut App| {
            let presentation = app.presentation()?;
            let mut cases = Vec::new();
            let filter = CaseFilter {
                limit: Some(limit.min(MAX_CASES) + 1),
                ..CaseFilter::new(status, &words.unwrap_or_default(), app.user())
            };
            app.cases().each(&filter, |case| {
                cases.push(json::case(&case, &presentation));
                Ok(())
            })?;
            let has_more = cases.len() as u64 > limit.min(MAX_CASES);
            if has_more {
                cases.pop();
            }
            let mut response = lines(StatusCode::OK, [cases.into()]);
            response.headers_mut().insert("x-has-more", has_more.to_string().try_into()?);
            Ok(response)
        };
        self.reader.run(list).await.map_err(failed)
    }

    async fn records(&self, request: Request<Incoming>) -> Result<Response, Refusal> {
        let _turn = self.posts.acquire().await;
        let posted = body(request, MAX_RECORDS_BYTES).await?;
        if posted.strip_prefix(b"cdr=").unwrap_or(&posted).trim_ascii().is_empty() {
            return Err((StatusCode::UNPROCESSABLE_ENTITY, "the body is empty; post the records in it".into()));
        }

        let reading = self.reading;
        let ingest = move |feeder: &mut Feeder| {
            let source = Source::whole("HTTP", posted_records(posted.into()));
            let mut listener = Listener::default();
            let summary = feeder.ingest([Ok(source)].into_iter(), reading, &mut listener, &AtomicBool::new(false))?;
            let mut answer = json::ingest_summary(&summary);
            answer["errors"] = listener.faults.into();
            Ok(lines(post_status(&summary), [answer]))
        };
        self.feeder.run(ingest).await.map_err(failed)
    }
}
