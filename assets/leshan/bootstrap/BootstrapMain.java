package windstrip.leshan;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import java.io.File;
import java.util.List;
import org.eclipse.californium.core.network.CoapEndpoint;
import org.eclipse.californium.core.network.config.NetworkConfig;
import org.eclipse.californium.scandium.config.DtlsConnectorConfig;
import org.eclipse.leshan.server.bootstrap.InMemoryBootstrapConfigStore;
import org.eclipse.leshan.server.californium.bootstrap.LeshanBootstrapServer;
import org.eclipse.leshan.server.californium.bootstrap.LeshanBootstrapServerBuilder;
import org.eclipse.leshan.server.security.InMemorySecurityStore;
import org.slf4j.LoggerFactory;

/**
 * Leshan's bootstrap server (2.0.0-M4, see pom.xml) behind the REST API of the M18 demo. Its DTLS
 * predates RFC 9146, so -cid has no effect; it writes only core objects, so -m has none either.
 */
public final class BootstrapMain {
    private BootstrapMain() {}

    public static void main(String[] arguments) {
        ((Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME)).setLevel(Level.WARN);
        try {
            start(Flags.parse(arguments));
        } catch (Exception failure) {
            System.err.println("Leshan cannot start: " + failure);
            System.exit(1);
        }
    }

    private static void start(Flags flags) throws Exception {
        var configurations = new InMemoryBootstrapConfigStore();
        var credentials = new BootstrapCredentials(new InMemorySecurityStore());
        var builder = new LeshanBootstrapServerBuilder()
                .setLocalAddress(flags.coapAddress())
                .setLocalSecureAddress(flags.coapsAddress())
                .setConfigStore(configurations)
                .setSecurityStore(credentials)
                .setDtlsConfig(
                        new DtlsConnectorConfig.Builder().setRecommendedCipherSuitesOnly(!flags.allowsOldCiphers()));
        NetworkConfig coap = builder.createDefaultNetworkConfig();
        File overrides = new File("Californium.properties");
        if (overrides.isFile()) coap.load(overrides);
        builder.setCoapConfig(coap);
        Certificates.from(flags).ifPresent(certificates -> builder
                .setPrivateKey(certificates.key())
                .setCertificateChain(certificates.chain())
                .setTrustedCertificates(certificates.trusted()));
        LeshanBootstrapServer server = builder.build();

        var events = new EventStream();
        server.addListener(new BootstrapEvents(events));
        server.start();

        var uris = List.of(uriOf(server.coap().getUnsecuredEndpoint()), uriOf(server.coap().getSecuredEndpoint()));
        new Web(flags.webAddress())
                .api("bootstrap", new BootstrapApi(configurations))
                .api("event", events)
                .api("security", new SecurityApi(credentials))
                .api("server", new ServerApi(uris))
                .start();
    }

    /** Californium carries on when only some of its ports could be bound. */
    private static String uriOf(CoapEndpoint endpoint) {
        if (!endpoint.isStarted()) throw new IllegalStateException("cannot listen on " + endpoint.getUri());
        return endpoint.getUri().toString();
    }
}
