"""aiocoap on loopback: TCP at the given port, and TLS at the next.

Arguments: port, certificate chain, key, authority. /file keeps what is put to it. A POST to /ask has
the server put that to the client's /echo, and answer with what comes back. /bs bootstraps a
client with an account for this server's TCP port, where /rd takes its Register.
"""
import asyncio
import json
import ssl
import sys

from aiocoap import CHANGED, CREATED, DELETE, POST, PUT, Context, Message, resource


class File(resource.Resource):
    content = b""

    async def render_put(self, request):
        self.content = request.payload
        return Message(code=CHANGED)

    async def render_get(self, request):
        return Message(payload=self.content)


class Ask(resource.Resource):
    async def render_post(self, request):
        question = Message(code=PUT, uri_path=["echo"], payload=request.payload)
        question.remote = request.remote
        answer = await self.context.request(question).response
        return Message(code=CHANGED, payload=answer.payload)


class Bootstrap(resource.Resource):
    async def render_post(self, request):
        self.work = asyncio.create_task(self.provision(request.remote))
        return Message(code=CHANGED)

    async def provision(self, remote):
        def write(path, values):
            kinds = {str: "vs", bool: "vb", int: "v"}
            records = [{"n": f"/{path}/{key}", kinds[type(value)]: value} for key, value in values.items()]
            payload = json.dumps(records).encode()
            return Message(code=PUT, uri_path=path.split("/"), content_format=110, payload=payload)

        for message in [
            Message(code=DELETE),
            write("0/1", {0: self.uri, 1: False, 2: 3, 10: 7}),
            write("1/0", {0: 7, 1: 600, 6: False, 7: "T"}),
            Message(code=POST, uri_path=["bs"]),
        ]:
            message.remote = remote
            print("bootstrap:", (await self.context.request(message).response).code.dotted, flush=True)


class Directory(resource.Resource):
    async def render_post(self, request):
        print("register:", *request.opt.uri_query, flush=True)
        return Message(code=CREATED, location_path=["rd", "1"])


async def main(port, chain, key, authority):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=authority)
    tls.load_cert_chain(chain, key)
    tls.verify_mode = ssl.CERT_REQUIRED
    tls.set_alpn_protocols(["coap"])
    site, ask, bootstrap = resource.Site(), Ask(), Bootstrap()
    bootstrap.uri = f"coap+tcp://127.0.0.1:{port}"
    site.add_resource(["bs"], bootstrap)
    site.add_resource(["rd"], Directory())
    site.add_resource(["file"], File())
    site.add_resource(["ask"], ask)
    ask.context = bootstrap.context = await Context.create_server_context(
        site, bind=("127.0.0.1", int(port)), transports=["tcpserver", "tlsserver"], _ssl_context=tls
    )
    await asyncio.Event().wait()


asyncio.run(main(*sys.argv[1:]))
