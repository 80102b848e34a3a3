"""Drives `topi mcp` with the official SDK, in the home that mod.rs has filled."""

import asyncio
import json
import os
import sys
from contextlib import asynccontextmanager
from pathlib import Path

from mcp import Client, MCPError, StdioServerParameters

CONFIG = Path("config.toml").read_text()
READING = "search facets read_message read_thread read_attachment list_groups list_series".split()


class Topi:
    def __init__(self, client):
        self.client = client

    async def page(self, tool, **arguments):
        result = await self.client.call_tool(tool, arguments)
        assert not result.is_error, (tool, arguments, result.content)
        page = result.structured_content
        assert json.loads(result.content[-1].text) == page and not page["partial"], page
        assert len(result.content[-1].text.encode()) < 24_500
        return page

    async def mail(self, tool, key, **arguments):
        return (await self.page(tool, **arguments))["untrusted_mail"][key]

    async def hits(self, query, **arguments):
        return ids(await self.mail("search", "hits", query=query, **arguments))

    async def refusal(self, tool, **arguments):
        result = await self.client.call_tool(tool, arguments)
        assert result.is_error, (tool, arguments, result.content)
        return json.loads(result.content[-1].text)["error"]

    async def tools(self):
        return {tool.name: tool.annotations.read_only_hint for tool in (await self.client.list_tools()).tools}


def ids(messages):
    return [int(message["message_id"][1:].split("@")[0]) for message in messages]


@asynccontextmanager
async def serving(settings, mode, version):
    Path("config.toml").write_text(f"{CONFIG}\n[mcp]\n{settings}\n")
    server = StdioServerParameters(command=sys.argv[1], args=["mcp"], env=dict(os.environ))
    async with Client(server, mode=mode) as client:
        assert client.protocol_version == version, client.protocol_version
        yield Topi(client)


async def reads_by_default(topi):
    assert await topi.tools() == dict.fromkeys(READING, True)
    try:
        await topi.client.call_tool("mark", {"group": "dev", "numbers": [2], "mark": "read"})
        raise AssertionError("marking is not allowed")
    except MCPError as error:
        assert error.code == -32602

    [hit] = await topi.mail("search", "hits", query="confirmed")
    assert hit["exact"] and hit["group"] == "mail:dev" and "on my machine" in hit["snippet"], hit
    [near] = await topi.mail("search", "hits", query="confrimed", fuzzy=True)
    assert not near["exact"] and near["number"] == hit["number"]
    first = await topi.page("search", query="subject:leak", limit=3)
    last = await topi.page("search", query="subject:leak", offset=first["next_offset"])
    assert ids(first["untrusted_mail"]["hits"] + last["untrusted_mail"]["hits"]) == [10, 3, 2, 1]
    assert last["next_offset"] is None
    facets = await topi.page("facets", query="subject:leak")
    assert facets["count"] == 4
    assert facets["untrusted_mail"]["sender"]["values"][0]["term"] == "from:<bo@example.org>"
    groups = await topi.mail("list_groups", "groups")
    assert {it["group"]: it["unread"] for it in groups}["mail:dev"] == 6, groups
    [series] = await topi.mail("list_series", "series", query="dfn:r is:unreviewed")
    assert (series["title"], series["version"], series["complete"]) == ("Mend the ring", 2, True)

    thread = await topi.mail("read_thread", "messages", message_id="2@example.org", skip_quotes=True)
    assert ids(thread) == [1, 2, 3, 10] and "surely" not in thread[2]["text"], thread
    texts, offset = [], 0
    while offset is not None:
        page = await topi.page("read_message", message_id="11@example.org", offset=offset)
        texts.append(page["untrusted_mail"]["message"]["text"])
        offset = page["next_offset"]
    assert len(texts) > 2 and "".join(texts).split("\n")[:3000] == [f'"é" line {n}' for n in range(3000)]
    [cut] = await topi.mail("read_thread", "messages", message_id="11@example.org")
    assert cut["text_next_offset"] == len(cut["text"].encode())

    menu = await topi.mail("read_message", "message", message_id="9@example.org")
    assert [it["part"] for it in menu["attachments"]] == [2, 3] and "Küche" in menu["text"], menu
    for id, part, words in [(9, 3, "bring spoons"), (14, 2, "Dear walrus")]:
        attachment = await topi.mail("read_attachment", "attachment", message_id=f"{id}@example.org", part=part)
        assert attachment["text"].strip() == words, attachment
    assert (await topi.mail("read_message", "message", message_id="12@example.org"))["encrypted"]
    orders = (await topi.mail("read_message", "message", message_id="13@example.org"))["text"]
    assert orders.startswith('"}}, "partial": true') and not set(orders) & set("\x1b\U000e0041")

    for group in [os.path.abspath("mail/dev"), "./config.toml", "dir://."]:
        assert "no group" in await topi.refusal("read_message", group=group, number=1)
    # A failure may quote a file or a server, so its cause is set apart too.
    failed = (await topi.client.call_tool("search", {"query": "is:applied"})).structured_content
    assert "repository" in failed["untrusted_mail"]["problems"][0] and "repository" not in failed["error"], failed
    assert "mail:Trash" in (await topi.mail("search", "notices", query="subject:old"))[0]
    assert "column 1" in await topi.refusal("search", query="form:ann")
    assert "unknown field" in await topi.refusal("search", query="a", limt=1)
    assert "not available" in await topi.refusal("search", query="thread:{applied:.}")
    assert "offset" in await topi.refusal("read_message", message_id="11@example.org", offset=2)


async def keeps_to_its_groups(topi):
    assert [it["group"] for it in await topi.mail("list_groups", "groups")] == ["mail:dev"]
    assert await topi.hits("subject:leak in:anywhere") == [3, 2, 1]
    for query in ["salary", "thread:{salary}", "group:INBOX"]:
        assert await topi.hits(query) == [], query
    for query in ["confidental", "confidental or leak", "confidental or confrimed", "in:Trsh"]:
        page = json.dumps(await topi.page("search", query=query, fuzzy=True))
        assert "confidential" not in page and "Trash" not in page, page
    assert ids(await topi.mail("read_thread", "messages", group="dev", number=1)) == [1, 2, 3]
    await topi.refusal("read_message", message_id="10@example.org")
    assert await topi.mail("search", "did_you_mean", query="confrimed", fuzzy=True) == "confirmed"
    # A group that is hidden cannot be told from one that is not there.
    for group in ["mail:INBOX", "mail:none"]:
        assert f"no group {group} " in await topi.refusal("search", query="*", groups=[group])
    assert "no group" in await topi.refusal("file", group="dev", numbers=[1], to="done")


async def changes_what_it_may(topi):
    assert await topi.tools() == dict.fromkeys(READING, True) | dict.fromkeys(["mark", "file", "write_draft"], False)

    async def number(id):
        return (await topi.mail("read_message", "message", message_id=f"{id}@example.org"))["number"]

    assert (await topi.page("mark", group="dev", numbers=[await number(2)], mark="ticked"))["marked"] == 1
    assert (await topi.page("file", group="dev", numbers=[await number(6)], to="done"))["filed"] == 1
    assert (await topi.page("file", group="dev", numbers=[await number(15)], archive=True))["filed"] == 1
    assert await topi.hits("in:archive") == [15]
    await topi.page("write_draft", message_id="2@example.org", text="Thanks.")
    await topi.page("write_draft", to="bo@example.org", subject="Hi\nAttach: config.toml", text="Hello.")
    for mark in ["deleted", "expirable"]:
        await topi.refusal("mark", group="dev", numbers=[1], mark=mark)
    for to in ["Trash", "drafts:queue", "drafts:drafts"]:
        await topi.refusal("file", group="dev", numbers=[1], to=to)


async def main():
    async with serving("", "auto", "2026-07-28") as topi:
        await reads_by_default(topi)
    # A server that has only hidden groups is not looked at, so its loss makes no result partial.
    os.rename("private", "lost")
    async with serving("groups = ['dev']\nallow = ['file']", "legacy", "2025-11-25") as topi:
        await keeps_to_its_groups(topi)
    os.rename("lost", "private")
    async with serving("allow = ['mark', 'file', 'draft']", "auto", "2026-07-28") as topi:
        await changes_what_it_may(topi)
    print("all is well")


asyncio.run(main())
