package windstrip.leshan;

import com.fasterxml.jackson.core.StreamReadConstraints;
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import org.eclipse.californium.elements.config.Configuration;
import org.eclipse.californium.scandium.config.DtlsConfig;
import org.eclipse.leshan.core.endpoint.Protocol;
import org.eclipse.leshan.core.model.ObjectLoader;
import org.eclipse.leshan.core.model.ObjectModel;
import org.eclipse.leshan.server.LeshanServer;
import org.eclipse.leshan.server.LeshanServerBuilder;
import org.eclipse.leshan.server.endpoint.LwM2mServerEndpoint;
import org.eclipse.leshan.server.model.VersionedModelProvider;
import org.eclipse.leshan.server.queue.StaticClientAwakeTimeProvider;
import org.eclipse.leshan.servers.security.InMemorySecurityStore;
import org.eclipse.leshan.transport.californium.server.endpoint.CaliforniumServerEndpoint;
import org.eclipse.leshan.transport.californium.server.endpoint.CaliforniumServerEndpointsProvider;
import org.eclipse.leshan.transport.californium.server.endpoint.coap.CoapServerProtocolProvider;
import org.eclipse.leshan.transport.californium.server.endpoint.coaps.CoapsServerProtocolProvider;

/** Leshan's LwM2M server, set up as its demo is and behind the same REST API. */
public final class ServerMain {
    private ServerMain() {}

    public static void main(String[] arguments) {
        System.setProperty("org.slf4j.simpleLogger.defaultLogLevel", "warn");
        try {
            start(Flags.parse(arguments));
        } catch (Exception failure) {
            System.err.println("Leshan cannot start: " + failure);
            System.exit(1);
        }
    }

    private static void start(Flags flags) throws Exception {
        // A firmware push arrives as one string of hex, far past Jackson's default limit.
        Json.MAPPER.getFactory().setStreamReadConstraints(
                StreamReadConstraints.builder().maxStringLength(Integer.MAX_VALUE).build());

        var credentials = new InMemorySecurityStore();
        var builder = new LeshanServerBuilder();
        builder.setSecurityStore(credentials);
        builder.setObjectModelProvider(new VersionedModelProvider(models(flags)));
        builder.setEndpointsProviders(listeners(flags));
        flags.value("--awake-ms").map(Integer::parseInt)
                .ifPresent(ms -> builder.setClientAwakeTimeProvider(new StaticClientAwakeTimeProvider(ms)));
        Certificates.from(flags).ifPresent(certificates -> {
            builder.setPrivateKey(certificates.key());
            builder.setCertificateChain(certificates.chain());
            builder.setTrustedCertificates(certificates.trusted());
        });
        LeshanServer server = builder.build();

        var events = new EventStream();
        new ServerEvents(server, events).listen();
        var requests = new Requests(server, events);
        requests.listen();
        server.start();

        new Web(flags.webAddress())
                .file("", "page.html", "text/html")
                .file("page.js", "page.js", "text/javascript")
                .api("clients", new ClientsApi(server, requests))
                .api("objectspecs", new ObjectSpecsApi(server))
                .api("event", events)
                .api("security", new SecurityApi(new ServerCredentials(credentials)))
                .api("server", new ServerApi(server.getEndpoints().stream().map(ServerMain::uriOf).toList()))
                .start();
    }

    /** Californium carries on when only some of its ports could be bound. */
    private static String uriOf(LwM2mServerEndpoint endpoint) {
        if (!((CaliforniumServerEndpoint) endpoint).getCoapEndpoint().isStarted()) {
            throw new IllegalStateException("cannot listen on " + endpoint.getURI());
        }
        return endpoint.getURI().toString();
    }

    private static List<ObjectModel> models(Flags flags) {
        var models = new ArrayList<>(ObjectLoader.loadAllDefault());
        flags.value("-m").ifPresent(folder -> models.addAll(ObjectLoader.loadObjectsFromDir(new File(folder), true)));
        return models;
    }

    private static CaliforniumServerEndpointsProvider listeners(Flags flags) {
        var listeners = new CaliforniumServerEndpointsProvider.Builder(
                new CoapServerProtocolProvider(), new CoapsServerProtocolProvider());
        Configuration configuration = listeners.createDefaultConfiguration();
        File overrides = new File("Californium3.server.properties");
        if (overrides.isFile()) configuration.load(overrides);
        configuration.set(DtlsConfig.DTLS_RECOMMENDED_CIPHER_SUITES_ONLY, !flags.allowsOldCiphers());
        // Californium takes an unset length as 6, and -1 as off.
        configuration.set(DtlsConfig.DTLS_CONNECTION_ID_LENGTH, flags.connectionIdLength().orElse(-1));
        listeners.setConfiguration(configuration);
        listeners.addEndpoint(flags.coapAddress(), Protocol.COAP);
        listeners.addEndpoint(flags.coapsAddress(), Protocol.COAPS);
        return listeners.build();
    }
}
