use serde_json::json;

use super::*;

fn run(source: &str, control: &Control) -> Result<Value> {
    let host = |name: &str, arguments: &[Value]| match name {
        "search" => Ok(json!([{ "subject": arguments[0], "gone": null }])),
        _ => Err("no such thing".into()),
    };
    Script::load(source, Path::new("/x/init.lua"))?.call(
        Callee::Global("f"),
        &[json!({ "n": 2 })],
        &host,
        control,
    )
}

fn failure(source: &str) -> String {
    run(source, &Control::default()).unwrap_err().to_string()
}

#[test]
fn values_cross_both_ways() {
    let source = "function f(a) local hit = topi.search('q')[1] return { a.n + 1, hit.subject, hit.gone == nil, {} } end";
    assert_eq!(run(source, &Control::default()).unwrap(), json!([3, "q", true, []]));
}

#[test]
fn every_mistake_names_its_line() {
    for (source, reason) in [
        ("\nfunction f( end", "init.lua:2: "),
        ("function f(a)\nreturn a.b.c end", "init.lua:2: attempt to index a nil value (field 'b')"),
        ("function f()\ntopi.mark()\nend", "init.lua:2: topi.mark: no such thing"),
        ("\ntopi.groups()", "init.lua:2: topi.groups works only inside a function"),
        ("\ntopi.command { name = 'x' }", "init.lua:2: a command needs"),
        ("topi.on('new-male', print)", "init.lua:1: there is no hook"),
        ("g = 1", "init.lua has no function f"),
    ] {
        let said = failure(source);
        assert!(said.starts_with(reason) && !said.contains('\n'), "{said}");
    }
}

#[test]
fn a_runaway_stops_even_if_it_catches_errors() {
    let spin = "function() while true do end end";
    for body in [
        format!("({spin})()"),
        format!("pcall({spin})"),
        format!("coroutine.resume(coroutine.create({spin}))"),
    ] {
        let source = format!("function f() while true do {body} end end");
        let control = Control::default();
        control.cancel();
        assert!(matches!(run(&source, &control), Err(Error::Cancelled(_))));
        let hurried = std::thread::spawn(move || {
            never_wait_on_this_thread();
            failure(&source)
        });
        let said = hurried.join().unwrap();
        assert!(said.contains("init.lua:1: the script ran for too long"), "{said}");
    }
}
