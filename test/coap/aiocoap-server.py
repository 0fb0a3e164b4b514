"""aiocoap on loopback: TCP at the given port, and TLS at the next.

Arguments: port, certificate chain, key, authority. /file keeps what is put to it. A POST to /ask has
the server put that to the client's /echo, and answer with what comes back.
"""
import asyncio
import ssl
import sys

from aiocoap import CHANGED, PUT, Context, Message, resource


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


async def main(port, chain, key, authority):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=authority)
    tls.load_cert_chain(chain, key)
    tls.verify_mode = ssl.CERT_REQUIRED
    tls.set_alpn_protocols(["coap"])
    site, ask = resource.Site(), Ask()
    site.add_resource(["file"], File())
    site.add_resource(["ask"], ask)
    ask.context = await Context.create_server_context(
        site, bind=("127.0.0.1", int(port)), transports=["tcpserver", "tlsserver"], _ssl_context=tls
    )
    await asyncio.Event().wait()


asyncio.run(main(*sys.argv[1:]))
