//! `serve` and its clients, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::support::*;

pub const TOKEN: &str = "open-sesame";

pub struct Server {
    process: Child,
    log: BufReader<ChildStderr>,
    pub address: String,
}

impl Server {
    pub fn start(scratch: &Scratch, token: &str, options: &str) -> Self {
        let mut command = scratch.command(&format!("serve --store a --state state --listen 127.0.0.1:0 {options}"));
        let mut process = command.env("PERISTOKES_TOKEN", token).stderr(Stdio::piped()).spawn().unwrap();
        let (mut log, mut line) = (BufReader::new(process.stderr.take().unwrap()), String::new());
        log.read_line(&mut line).unwrap();
        Self { process, log, address: line.trim().split_once("http://").expect(&line).1.to_owned() }
    }

    fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(120))).map(|()| stream).unwrap()
    }

    /// The whole answer.
    fn exchange(&self, request: &str, token: &str, body: &str) -> String {
        let (mut stream, mut answer) = (self.connect(), String::new());
        let headers = format!(
            "host: test\r\nconnection: close\r\nauthorization: Bearer {token}\r\ncontent-length: {}",
            body.len()
        );
        stream.write_all(format!("{request} HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
        // A server that leaves a request unread may reset the connection after its answer.
        let _ = stream.read_to_string(&mut answer);
        answer
    }

    fn ask(&self, request: &str, token: &str, body: &str) -> (u16, Value) {
        let answer = self.exchange(request, token, body);
        let (head, body) = answer.split_once("\r\n\r\n").unwrap();
        (head[9..12].parse().unwrap(), serde_json::from_str(body).unwrap_or_default())
    }

    fn get(&self, route: &str) -> (u16, Value) {
        self.ask(&format!("GET /v1/{route}"), "", "")
    }

    fn build(&self, order: u32) -> (u16, Value) {
        self.ask("POST /v1/builds", TOKEN, &format!(r#"{{"periodic": "xyz", "order": {order}}}"#))
    }

    /// The job's state once it is none of `passing`.
    fn wait(&self, job: &Value, passing: &[&str]) -> Value {
        let poll = |_| {
            std::thread::sleep(Duration::from_millis(20));
            self.get(&format!("builds/{}", job["job"].as_str().unwrap())).1
        };
        (0..10_000).map(poll).find(|job| !passing.contains(&job["state"].as_str().unwrap())).unwrap()
    }

    /// Kills it, and returns its log.
    fn kill(&mut self) -> String {
        let (_, mut log) = ((self.process.kill(), self.process.wait()), String::new());
        self.log.read_to_string(&mut log).unwrap();
        log
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

#[test]
fn clients_list_fetch_and_keep_what_a_server_has() {
    let (scratch, hash) = stocked();
    let server = Server::start(&scratch, "", "");
    let (url, want) = (format!("--store http://{}", server.address), scratch.run(SUM).stdout);
    assert_eq!(server.get("health").1["status"], "ok");
    assert_eq!(server.get("keys/stokes-xyz-order5-levels45-recipe1").1["hash"], hash);
    assert_eq!(scratch.run(&format!("store list --json {url}")).succeeds().json()["operators"][0]["hash"], hash);
    assert_eq!(scratch.run(&format!("{SUM} {url} --operators {}", &hash[..8])).succeeds().stdout, want);
    assert_eq!(scratch.run(&format!("{SUM} --no-build --store b {url}")).succeeds().stdout, want);
    assert_eq!(scratch.run(&format!("store fetch --store c {url}")).line(), hash);
    let higher = format!("sum s.csv --periodic xyz --tolerance 5e-2 --no-build --json --out u.csv {url}");
    assert_eq!(scratch.run(&higher).succeeds().json()["operators"]["hash"], hash);
    assert_eq!(server.build(4).0, 403);
    drop(server);
    for cache in ["b", "c"] {
        assert_eq!(scratch.run(&format!("{SUM} --no-build --store {cache} {url}")).succeeds().stdout, want);
    }
}

#[test]
fn only_the_token_buys_a_build_and_equal_requests_share_it() {
    let scratch = Scratch::new();
    let mut server = Server::start(&scratch, TOKEN, "");
    let precompute = |token: &str| {
        let mut command =
            scratch.command(&format!("precompute --periodic xyz --order 9 --store http://{}", server.address));
        Run::of(command.env("PERISTOKES_TOKEN", token))
    };
    precompute("").fails(2, &["PERISTOKES_TOKEN"]);
    assert!(!precompute("guess").fails(1, &["401"]).stderr.contains("guess"));
    let jobs = [9, 9, 9].map(|order| server.build(order).1);
    assert!(jobs.iter().all(|job| job["job"] == jobs[0]["job"]));
    assert_eq!(precompute(TOKEN).line(), server.wait(&jobs[0], &["queued", "running"])["hash"]);
    let log = server.kill();
    assert!(log.matches("building").count() == 1 && !log.contains(TOKEN), "{log}");
}

#[test]
fn jobs_survive_a_kill_and_a_lost_catalogue_is_rebuilt() {
    let (scratch, _) = stocked();
    let server = Server::start(&scratch, TOKEN, "--threads 1");
    let jobs = [12, 4].map(|order| server.build(order).1);
    server.wait(&jobs[0], &["queued"]);
    drop(server);
    let server = Server::start(&scratch, TOKEN, "");
    assert!(jobs.iter().all(|job| server.wait(job, &["queued", "running"])["state"] == "done"));
    scratch.run("serve --store a --state state --listen 127.0.0.1:0").fails(1, &["another service"]);
    let listing = server.get("operators").1;
    assert_eq!(listing["operators"].as_array().unwrap().len(), 3);
    drop(server);

    tamper(&scratch.path("state/sled/conf"), |bytes| *bytes = b"nonsense".to_vec());
    assert_eq!(Server::start(&scratch, "", "").get("operators").1, listing);
    std::fs::remove_dir_all(scratch.path("state")).unwrap();
    assert_eq!(Server::start(&scratch, "", "").get("operators").1, listing);
}

#[test]
fn requests_beyond_the_limits_are_refused() {
    let (scratch, hash) = stocked();
    let server = Server::start(&scratch, TOKEN, "--max-order 16 --max-queue 1 --threads 1");
    for (request, body, status) in [
        ("GET /v1/objects/../../s.csv", "", 400),
        ("GET /v1/keys/..%2f..%2fs.csv", "", 400),
        (&format!("GET /v1/objects/{}", "0".repeat(64)), "", 404),
        (&format!("PUT /v1/objects/{hash}"), "new", 405),
        (&format!("GET /{}", "a".repeat(17_000)), "", 431),
        ("GET /", "", 404),
        ("POST /v1/builds", "{", 400),
        ("POST /v1/builds", r#"{"periodic": "x", "order": 17}"#, 400),
        ("POST /v1/builds", r#"{"periodic": "x", "order": 4, "levels": 1000}"#, 400),
        ("POST /v1/builds", &" ".repeat(5000), 413),
    ] {
        assert_eq!(server.ask(request, TOKEN, body).0, status, "{request:.80}");
    }
    assert_eq!([5, 16, 4].map(|order| server.build(order).0), [200, 202, 429]);
}

#[test]
fn a_refusal_tells_which_methods_to_use_or_when_to_ask_again() {
    let scratch = Scratch::new();
    let server = Server::start(&scratch, TOKEN, "--max-queue 0");
    for (request, status, header) in [
        ("GET /v1/builds", 405, "allow: POST"),
        ("POST /v1/health", 405, "allow: GET, HEAD"),
        ("DELETE /v1/keys/any", 405, "allow: GET, HEAD"),
        ("POST /v1/builds", 429, "retry-after: 2"),
    ] {
        let answer = server.exchange(request, TOKEN, r#"{"periodic": "x", "order": 4}"#);
        assert!(answer.starts_with(&format!("HTTP/1.1 {status}")) && answer.lines().any(|line| line == header));
    }
}

#[test]
fn a_client_waits_for_a_place_in_a_full_queue() {
    let scratch = Scratch::new();
    let server = Server::start(&scratch, TOKEN, "--max-queue 1 --threads 1");
    assert_eq!(server.build(14).0, 202);
    let mut command = scratch.command(&format!("precompute --periodic x --order 4 --store http://{}", server.address));
    let hash = Run::of(command.env("PERISTOKES_TOKEN", TOKEN)).line();
    assert_eq!(server.get("keys/stokes-x-order4-levels45-recipe1").1["hash"], hash);
}

#[test]
fn idle_connections_are_closed_and_surplus_ones_told_so() {
    let scratch = Scratch::new();
    let server = Server::start(&scratch, "", "--max-connections 2 --idle-seconds 3");
    let idlers = [server.connect(), server.connect()];
    assert_eq!(server.get("health").0, 503);
    idlers.into_iter().for_each(|mut idler| assert!(idler.read_to_end(&mut Vec::new()).is_ok()));
    assert_eq!(server.get("health").0, 200);
}

#[test]
fn thirty_two_clients_fetch_during_a_build() {
    let (scratch, hash) = stocked();
    let server = Server::start(&scratch, TOKEN, "--threads 1");
    let job = server.build(18).1;
    server.wait(&job, &["queued"]);
    let fetch = |client| {
        let mut command =
            scratch.command(&format!("store fetch {hash} --store {client} --store http://{}", server.address));
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    for client in (0..32).map(fetch).collect::<Vec<_>>() {
        assert_eq!(Run::from(client.wait_with_output().unwrap()).line(), hash);
    }
    assert_eq!(scratch.list("31/objects"), [format!("{hash}.ops")]);
}

#[test]
fn a_server_builds_and_serves_the_set_for_a_box() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    let server = Server::start(&scratch, TOKEN, "");
    let build =
        |cell: &str| server.ask("POST /v1/builds", TOKEN, &format!(r#"{{"periodic": "xyz", "order": 4, {cell}}}"#));
    let job = build(r#""lengths": [2, 2.2, 2.4]"#).1;
    assert_eq!(job["job"], "stokes-xyz-order4-levels45-recipe1-shape1,0,0,0,1.1,0,0,0,1.2");
    let hash = server.wait(&job, &["queued", "running"])["hash"].clone();
    assert_eq!(build(r#""vectors": [[0, 1.1, 0], [1, 0, 0], [0, 0, 1.2]]"#).1["hash"], hash);
    assert_eq!(server.get("operators").1["operators"][0]["shape"], "1,0,0,0,1.1,0,0,0,1.2");
    let encoded = job["job"].as_str().unwrap().replace(',', "%2C").replace('.', "%2e").replace('-', "%2D");
    assert!(["keys", "builds"].iter().all(|route| server.get(&format!("{route}/{encoded}")).1["hash"] == hash));
    for refused in
        [r#""lengths": [1, 1, 1e4]"#, r#""shape": "1,0,0,0,50,0,0,0,1""#, r#""lengths": [1, 1, 2], "shape": "1""#]
    {
        assert_eq!(build(refused).0, 400);
    }

    let sum = |cell: &str| {
        scratch.command(&format!("sum s.csv --periodic xyz --order 4 {cell} --store http://{}", server.address))
    };
    Run::of(sum("--length 1,1.1,1.2").arg("--no-build")).succeeds();
    Run::of(sum("--vectors 1,0,0,0.1,1,0,0.1,-0.1,1").env("PERISTOKES_TOKEN", TOKEN)).succeeds().says(&["asking"]);
    assert_eq!(scratch.list("a/objects").len(), 2);
}
