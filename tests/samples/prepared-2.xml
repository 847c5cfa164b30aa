<?xml version="1.0" ?>
<System openmmVersion="8.6.1" type="System" version="1">
	<PeriodicBoxVectors>
		<A x="2" y="0" z="0"/>
		<B x="0" y="2" z="0"/>
		<C x="0" y="0" z="2"/>
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="22.000000012"/>
		<Particle mass="4.000000006"/>
		<Particle mass="22.000000012"/>
		<Particle mass="4.000000006"/>
	</Particles>
	<Constraints/>
	<Forces>
		<Force forceGroup="1" name="HarmonicBondForce" type="HarmonicBondForce" usesPeriodic="0" version="2">
			<Bonds>
				<Bond d=".15" k="100000" p1="0" p2="1"/>
				<Bond d=".15" k="400000" p1="2" p2="3"/>
			</Bonds>
		</Force>
	</Forces>
</System>
